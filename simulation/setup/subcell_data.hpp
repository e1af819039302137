// Finds where the user's data have features that a subdomain's cells cannot hold.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Sets each subdomain's `subcell` and its material's means, and warns of narrow features.
void survey_data(const Problem& problem, RunState& run);

}  // namespace poreweave
