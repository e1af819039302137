#include "simulation/compute_backend.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <omp.h>

#include "core/error.hpp"
#include "cpu/lbm/engine.hpp"
#include "cpu/stokes.hpp"
#include "gpu/devices.hpp"

namespace poreweave {
namespace {

std::string ranks_text() {
  return ranks::count() > 1 ? fmt::format("{} ranks, each with ", ranks::count()) : "";
}

/// All ranks have a GPU, or none has. Those of one machine take turns at its GPUs.
gpu::Survey share_devices(gpu::Survey found) {
  if (ranks::count() == 1) return found;
  const std::vector<std::size_t> counts = ranks::gather(found.usable.size());
  if (const auto lacking = std::ranges::find(counts, 0); lacking != counts.end()) {
    const auto rank = static_cast<int>(lacking - counts.begin());
    ranks::broadcast(rank, found.obstacles);
    return {{}, fmt::format("on rank {}, {}", rank, found.obstacles)};
  }
  found.usable = {found.usable[ranks::on_machine().self % found.usable.size()]};
  found.usable[0].name +=
      ranks::reads_devices() ? ", halos from device to device" : ", halos through pinned buffers";
  return found;
}

ComputeBackend cpu_backend(const std::string& reason) {
  const cpu::Kernels& kernels = cpu::chosen_kernels();
  const int threads = omp_get_max_threads();
  return {"cpu",
          fmt::format("cpu, {}{} thread{}, {} vectors ({})", ranks_text(), threads,
                      threads == 1 ? "" : "s", kernels.name, reason),
          cpu::lattice_engines(kernels),
          cpu::flow_engines(kernels),
          cpu::stokes_engines(),
          [&kernels](std::size_t bytes) { return cpu::memory_bandwidth(kernels, bytes); }};
}

}  // namespace

ComputeBackend choose_backend(const std::string& wanted, bool has_lattice) {
  if (wanted != "auto" && wanted != "cpu" && wanted != "cuda")
    throw InputError("device", "it must be auto, cpu or cuda");
  if (wanted == "cpu") return cpu_backend("as asked");
  if (wanted == "auto" && !has_lattice) return cpu_backend("the case has no lattice");
  const auto [devices, obstacles] = share_devices(gpu::survey());
  if (devices.empty() && wanted == "auto") return cpu_backend("no usable GPU: " + obstacles);
  if (devices.empty()) throw RunError("--device cuda: no usable GPU: " + obstacles);
  std::vector<std::string> names;
  for (const gpu::Device& device : devices) names.push_back(device.name);
  return {"cuda",
          fmt::format("cuda, {}{} ({}{}{})", ranks_text(), fmt::join(names, " and "),
                      wanted == "auto" ? "a usable GPU was found" : "as asked",
                      obstacles.empty() ? "" : "; passed over ", obstacles),
          gpu::lattice_engines(devices),
          gpu::flow_engines(devices),
          gpu::stokes_engines(devices),
          [first = devices[0]](std::size_t bytes) { return gpu::memory_bandwidth(first, bytes); }};
}

}  // namespace poreweave
