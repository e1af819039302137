// Whether a given velocity conserves the fluid. Solute piles up where it does not.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Says whether it has divergence or runs into solid, and warns where that is enough to show.
bool check_velocity(const Problem& problem, const RunState& run, WarningLog& warnings);

}  // namespace poreweave
