// The rock that sorbs in a lattice.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// A lattice with a bulk density of its own has it beside its first porosity. Any other takes both
/// from the mesh nearest to its middle, so that the two retard alike.
void find_sorbents(const Problem& problem, RunState& run);

}  // namespace poreweave
