// Solves a problem's steady flow, and leaves it in the subdomains' settings.
#pragma once

#include "core/problem.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

enum class FlowWork : std::uint8_t {
  check,    // only looks for input errors
  project,  // keeps the lattices' fields, and makes the volumes balance in their present pores
  solve
};

/// `interface_pressures` carry over from one call to the next. Throws InputError and RunError.
void update_flow(Problem& problem, const ComputeBackend& backend, FlowWork work,
                 std::vector<double>& interface_pressures);

}  // namespace poreweave
