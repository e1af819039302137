// Whether a given velocity conserves the fluid. Solute piles up where it does not.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Returns whether the given velocity has divergence or runs into solid. Warns where that would
/// show in the concentrations. All ranks call it together.
bool check_velocity(const Problem& problem, const RunState& run, WarningLog& warnings);

}  // namespace poreweave
