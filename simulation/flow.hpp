// Solves a problem's steady flow, and leaves it in the run's state.
#pragma once

#include "core/problem.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

enum class FlowWork : std::uint8_t {
  check,    // only looks for input errors
  project,  // keeps the lattices' fields, and makes the volumes balance in their present pores
  solve
};

/// Throws InputError and RunError.
void update_flow(const Problem& problem, RunState& run, const ComputeBackend& backend,
                 FlowWork work);

}  // namespace poreweave
