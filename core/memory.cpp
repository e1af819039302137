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
  const bool coupled = problem.subdomains.size() > 1;
  const Stencil directions = stencil_of(settings.stencil);
  const double real = settings.precision == Precision::single_precision ? 4 : 8;
  const double species = directions.size * real * (coupled ? 2 : 1) + 8;
  const double transport =
      static_cast<double>(problem.species.size()) * species + 2 * directions.moving + 16;
  if (!problem.flow) return transport;
  const double solving = directions.dimension == 2 ? 260 : 400;
  return std::max(solving, transport + directions.dimension * (2 * real + 24) + 8);
}

// The factors grow as nested dissection has them.
double mesh_memory(const Problem& problem, double cells, CellType type, int order) {
  const int dimension = reference_cell(type).dimension;
  const int functions_a_cell = lagrange_basis(type, order).size();
  const std::size_t cells_a_box =
      reference_cell(type).simplex ? simplex_vertices(tensor_type(dimension)).size() : 1;
  const double unknowns = cells / static_cast<double>(cells_a_box) * std::pow(order, dimension);
  const double assembly = cells * (200 + 50.0 * functions_a_cell * functions_a_cell);
  const double fill = dimension == 3   ? 9 * std::cbrt(unknowns)
                      : dimension == 2 ? 4 * std::log2(unknowns + 1)
                                       : 4;
  // LU has two triangles, and TriangularFactor copies both while UMFPACK still holds them.
  const double triangles = problem.has_flow() ? 4 : 1;
  return std::max(assembly, assembly / 2 + 10 * unknowns * fill * triangles);
}

}  // namespace poreweave
