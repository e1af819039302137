// Checks where wells, and conditions inside a mesh, lie.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Throws InputError for a well outside the meshes, and for a well or a condition in a lattice.
void check_inner_sources(const Problem& problem, const RunState& run);

}  // namespace poreweave
