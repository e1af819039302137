// Whether the windows lie where the pores matter.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// Warns if reactants mix across a steep front in a mesh, if reactions have changed a mesh's rock
/// past what its laws can follow, or if they have opened channels up to a window's edge.
void check_windows(const Problem& problem, const Subdomains& subdomains, RunState& run);

}  // namespace poreweave
