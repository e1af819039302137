// Where lattices run. This is the one place that knows which back ends exist.
#pragma once

#include <cmath>
#include <string>

#include "numerics/engines.hpp"

namespace poreweave {

struct Problem;

struct ComputeBackend {
  std::string name;         // "cpu" or "cuda"
  std::string description;  // what it is, and why it was chosen
  Engines engines;
  std::function<double(std::size_t bytes)> memory_bandwidth = {};
  bool frees_the_cpu = false;  // the lattices' transport runs on a GPU
  std::string warning = {};    // about a GPU that is there, and was not used
};

/// What the choice of a back end goes by. Cells are counted with the solid ones.
struct Workload {
  double lattice_cells = HUGE_VAL;  // of the largest lattice
  double upscaled_cells = 0;        // of the largest scan that is upscaled
  bool rebuilds_often = false;      // the walls move, or the flow is solved again
};

Workload workload_of(const Problem& problem);

/// `wanted` is "auto", "cpu" or "cuda". Throws RunError if that is "cuda" and no GPU can be used.
ComputeBackend choose_backend(const std::string& wanted, const Workload& workload = {});

/// Names and values of CUDA's versions and of each GPU, for a report. It opens none.
std::vector<std::pair<std::string, std::string>> describe_gpus();

}  // namespace poreweave
