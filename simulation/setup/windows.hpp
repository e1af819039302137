// How each lattice meets the meshes: as a window, or across an overlap.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// The hole that a lattice with an overlap leaves in a mesh round it; none unless the mesh encloses
/// it.
std::optional<Box> overlap_hole(const Problem& problem, const Region& mesh, const Grid& grid);

/// Once the lattices have their grids, and before the meshes are cut: sets `is_window`, `boxes`,
/// `interface_faces` and `named_pieces`. Throws InputError.
void choose_windows(const Problem& problem, RunState& run);

/// Once the meshes are cut: sets each window's `grain` and `mortar_spacing`.
void choose_mortar_spacings(const Problem& problem, RunState& run);

/// A cell of a mesh that a window's side lies against.
struct CellBeside {
  const MeshState* mesh = nullptr;
  int group = 0;
  Point at;
  double depth = 0;  // across the side
  double width = 0;  // along it
};

/// The meshes' cells at a few sample points on each face of the window's interface.
std::vector<CellBeside> cells_beside(const RunState& run, const LatticeState& window);

}  // namespace poreweave
