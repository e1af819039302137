// Makes the mesh of a subdomain: a box is divided, and lattices inside it cut their holes.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Gives the mesh those cells, and the case's material on them. What reactions have made of a cell
/// stays with it. Throws InputError for a cell whose group has no properties.
void set_cells(ActiveCells cells, MeshState& state);

/// Makes a mesh with the holes for the `lattices`, and chooses its solvers. Throws InputError
/// before it allocates a mesh that is past the limits of size or memory.
MeshState make_mesh_state(const Problem& problem, const SubdomainSettings& settings,
                          const std::deque<LatticeState>& lattices);

}  // namespace poreweave
