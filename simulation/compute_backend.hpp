// Where lattices run. This is the one place that knows which back ends exist.
#pragma once

#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/transport/engine.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {

struct ComputeBackend {
  std::string name;         // "cpu" or "cuda"
  std::string description;  // what it is, and why it was chosen
  EngineFactory engines;
  FlowEngineFactory flow_engines;
  StokesEngineFactory stokes_engines;
  std::function<double(std::size_t bytes)> memory_bandwidth;

  [[nodiscard]] bool frees_the_cpu() const { return name != "cpu"; }
};

/// `wanted` is "auto", "cpu" or "cuda". Throws RunError if that is "cuda" and no GPU can be used.
ComputeBackend choose_backend(const std::string& wanted, bool has_lattice = true);

}  // namespace poreweave
