// Windows that are not boxes: the blocks that `resolve` chooses, and lattices that touch.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Makes one lattice of each set that touch each other, and that can be one window. It takes the
/// place and the name of the first.
Problem with_lattices_joined(Problem problem);

/// Cuts a lattice's grid down to the blocks that its `resolve` chooses. Throws InputError.
void resolve_blocks(const Problem& problem, LatticeState& lattice);

/// The part of space that a lattice resolves.
std::shared_ptr<const Region> region_of(const Grid& grid);
/// The rectangles that make up the surface of that.
std::vector<InterfaceFace> surface_of(const Grid& grid);

}  // namespace poreweave
