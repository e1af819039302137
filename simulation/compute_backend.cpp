#include "simulation/compute_backend.hpp"

#include <fmt/format.h>
#include <omp.h>

#include "core/error.hpp"
#include "core/problem/problem.hpp"
#include "cpu/lbm/engine.hpp"
#include "cpu/stokes.hpp"
#include "gpu/devices.hpp"

namespace poreweave {
namespace {

std::string ranks_text() {
  return ranks::count() > 1 ? fmt::format("{} ranks, each with ", ranks::count()) : "";
}

/// With fewer cells a rank, a substep takes less time than its kernels' launches, of some
/// microseconds each. The number is a guess.
constexpr double least_gpu_cells = 50'000;

/// The GPUs that this rank may use.
struct Claim {
  std::vector<gpu::Device> devices;  // the first is open
  std::string obstacles;             // why there are none, or not more
  bool is_absence = true;            // see gpu::Obstacle

  void add(const gpu::Obstacle& obstacle) {
    obstacles += (obstacles.empty() ? "" : "; ") + obstacle.text;
    is_absence = is_absence && obstacle.is_absence;
  }
};

/// The ranks of a machine take turns at its GPUs. Each has tried its own before any tries
/// another's, which would shut its owner out in exclusive mode.
Claim claim_own_device() {
  gpu::Survey found = gpu::survey();
  Claim claim{std::move(found.devices)};
  if (found.obstacle) claim.add(*found.obstacle);
  if (!claim.devices.empty())
    std::ranges::rotate(claim.devices, claim.devices.begin() +
                                           ranks::on_machine().self % std::ssize(claim.devices));
  const auto open_first = [&] {
    const auto obstacle = claim.devices.empty() ? std::nullopt : gpu::open(claim.devices[0]);
    if (!obstacle) return true;
    claim.add(*obstacle);
    claim.devices.erase(claim.devices.begin());
    return false;
  };
  bool is_done = open_first();
  ranks::barrier();
  while (!is_done) is_done = open_first();
  return claim;
}

/// All ranks have a GPU, or none has.
Claim claim_devices() {
  Claim claim = claim_own_device();
  if (ranks::count() == 1) return claim;
  const std::vector<std::size_t> counts = ranks::gather(claim.devices.size());
  if (const auto lacking = std::ranges::find(counts, 0); lacking != counts.end()) {
    const auto rank = static_cast<int>(lacking - counts.begin());
    ranks::broadcast(rank, claim.obstacles);
    return {{},
            fmt::format("on rank {}, {}", rank, claim.obstacles),
            !ranks::any(!claim.is_absence || !claim.devices.empty())};
  }
  claim.devices.resize(1);
  claim.devices[0].name +=
      ranks::reads_devices() ? ", halos from device to device" : ", halos through pinned buffers";
  return claim;
}

ComputeBackend cpu_backend(const std::string& reason) {
  const cpu::Kernels& kernels = cpu::chosen_kernels();
  const int threads = omp_get_max_threads();
  return {"cpu",
          fmt::format("cpu, {}{} thread{}, {} vectors ({})", ranks_text(), threads,
                      threads == 1 ? "" : "s", kernels.name, reason),
          {cpu::lattice_engines(kernels), cpu::flow_engines(kernels), cpu::stokes_engines(),
           host_laplace_engines(), host_block_engines()},
          [&kernels](std::size_t bytes) { return cpu::memory_bandwidth(kernels, bytes); }};
}

ComputeBackend cuda_backend(const Claim& claim, const std::string& reason, bool rebuilds_often) {
  const gpu::Device& first = claim.devices[0];
  const std::size_t more = claim.devices.size() - 1;
  return {"cuda",
          fmt::format("cuda, {}{}{} ({}{}{})", ranks_text(), first.name,
                      more == 0 ? "" : fmt::format(", with {} more if needed", more), reason,
                      claim.obstacles.empty() ? "" : "; passed over ", claim.obstacles),
          gpu::engines(claim.devices, rebuilds_often),
          [first](std::size_t bytes) { return gpu::memory_bandwidth(first, bytes); }, true};
}

std::string too_small(double cells) {
  return fmt::format("{:.0f} cells are too few to gain from a GPU", cells);
}

ComputeBackend automatic_backend(const Workload& workload) {
  const double cells = std::max(workload.lattice_cells, workload.upscaled_cells);
  if (cells == 0) return cpu_backend("the case has no lattice");
  const double least_cells = least_gpu_cells * ranks::count();
  if (cells < least_cells) return cpu_backend(too_small(cells));
  const Claim claim = claim_devices();
  if (claim.devices.empty()) {
    ComputeBackend cpu = cpu_backend("no usable GPU: " + claim.obstacles);
    if (!claim.is_absence) cpu.warning = "the CPU is used in place of a GPU: " + claim.obstacles;
    return cpu;
  }
  if (workload.lattice_cells == 0 || workload.lattice_cells >= least_cells)
    return cuda_backend(claim, "a usable GPU was found", workload.rebuilds_often);
  ComputeBackend split = cuda_backend(
      claim,
      "for flow and upscaling; transport is on the CPU, since " + too_small(workload.lattice_cells),
      workload.rebuilds_often);
  split.engines.transport = cpu::lattice_engines(cpu::chosen_kernels());
  split.engines.blocks = host_block_engines();
  split.frees_the_cpu = false;
  return split;
}

}  // namespace

Workload workload_of(const Problem& problem) {
  Workload workload{0, 0, problem.moves_walls() || problem.renews_flow()};
  const auto include = [](double& most, const PoreSpace& pores) {
    most = std::max(most, static_cast<double>(product(pores.shape.size)));
  };
  for (const SubdomainSettings& settings : problem.subdomains) {
    if (const LatticeSettings* lattice = settings.lattice()) {
      include(workload.lattice_cells, lattice->pores);
    } else if (const auto& medium = settings.mesh()->medium) {
      if (const auto* scan = std::get_if<PoreSpace>(&medium->pores))
        include(workload.upscaled_cells, *scan);
    }
  }
  return workload;
}

ComputeBackend choose_backend(const std::string& wanted, const Workload& workload) {
  if (wanted == "cpu") return cpu_backend("as asked");
  if (wanted == "auto") return automatic_backend(workload);
  if (wanted != "cuda") throw InputError("device", "it must be auto, cpu or cuda");
  const Claim claim = claim_devices();
  if (claim.devices.empty()) throw RunError("--device cuda: no usable GPU: " + claim.obstacles);
  return cuda_backend(claim, "as asked", workload.rebuilds_often);
}

std::vector<std::pair<std::string, std::string>> describe_gpus() {
  const gpu::Survey found = gpu::survey();
  std::vector<std::pair<std::string, std::string>> facts{{"runtime", found.runtime_version},
                                                         {"driver", found.driver_version}};
  for (const gpu::Device& device : found.devices) {
    facts.emplace_back(
        fmt::format("GPU {}", device.number),
        fmt::format("{}, sm_{}, {} MiB, {} resident threads", device.name, device.capability,
                    device.memory >> 20U, device.resident_threads));
  }
  return facts;
}

}  // namespace poreweave
