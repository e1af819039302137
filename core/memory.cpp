#include "core/memory.hpp"

#include <fmt/format.h>
#include <fstream>
#include <sys/resource.h>
#include <unistd.h>

#include "core/error.hpp"

namespace poreweave {

double machine_memory() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit = 0; std::ifstream(file) >> limit) bytes = std::min(bytes, limit);
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  return bytes;
}

// getrusage would count the memory of the program that started this one.
double peak_memory() {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kilobytes;
  }
  return 1024 * kilobytes;
}

void require_memory(double bytes, const std::string& origin, const std::string& remedy) {
  bytes *= 1.0 * ranks::on_machine().count / ranks::count();
  if (bytes <= machine_memory()) return;
  throw InputError(origin,
                   fmt::format("it needs about {} of memory, and this machine's limit is {}; {}",
                               memory_text(bytes), memory_text(machine_memory()), remedy));
}

std::string memory_text(double bytes) {
  if (bytes >= 1e12) return fmt::format("{:.3g} TB", bytes / 1e12);
  return bytes >= 1e9 ? fmt::format("{:.3g} GB", bytes / 1e9)
                      : fmt::format("{:.0f} MB", std::ceil(bytes / 1e6));
}

double lattice_node_memory(const Problem& problem, const LatticeSettings& settings) {
  const bool coupled = problem.subdomains.size() > 1 || problem.limits_wall_movement();
  const Stencil directions = stencil_of(settings.stencil);
  if (!problem.is_transient()) {
    const auto together =
        static_cast<double>(std::max<std::size_t>(1, problem.mechanism.species().size()));
    return 500 + directions.size * (60.0 * static_cast<double>(problem.species.size()) +
                                    10 * together * together);
  }
  const double real = settings.precision == Precision::single_precision ? 4 : 8;
  const double species = directions.size * real * (coupled ? 2 : 1) + 8;
  double more = 0;  // what sorption, decay and reactions hold
  for (std::size_t s = 0; s < problem.species.size(); ++s)
    more += (problem.species[s].is_plain() ? 0
             : coupled                     ? 24
                                           : 16) +
            (problem.reacts(s) ? 8 + real * (coupled ? 2 : 1) : 0);
  const double links = (settings.pores.shape.voxels ? 5 : 2) * directions.moving;  // more in rock
  const double transport =
      static_cast<double>(problem.species.size()) * species + more + links + 16;
  if (!problem.flow) return transport;
  const double solving = directions.dimension == 2 ? 260 : 400;
  return std::max(solving, transport + directions.dimension * (2 * real + 24) + 8);
}

}  // namespace poreweave
