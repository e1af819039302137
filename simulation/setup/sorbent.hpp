// The rock that sorbs in a lattice.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Sets each lattice's `bulk_density` and `sorbing_porosity`. A lattice that is given a bulk
/// density takes its own porosity at t = 0. Any other takes both from the mesh's cell nearest to
/// its middle, so that lattice and mesh have the same retardation.
void find_sorbents(const Problem& problem, RunState& run);

}  // namespace poreweave
