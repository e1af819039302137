// The holes that lattices cut in the meshes round them.
#pragma once

#include <optional>
#include <span>

#include "core/geometry/region.hpp"

namespace poreweave {

/// `box`, drawn in by `overlap` from each of its sides that is not on a side of `outer`.
Box hole_for(const Box& box, const Box& outer, int dimension, double overlap, double tolerance);

/// Whether the region holds all of the box.
bool encloses(const Region& region, const Box& box, double tolerance);

/// As box_mesh, with edges of at most `spacing`, and with grid lines on the holes' sides.
Mesh graded_box_mesh(const Box& box, const Point& spacing, CellType type,
                     std::span<const Box> holes);

/// Whether all of a cell's nodes are in the hole.
bool lies_in(const Mesh& mesh, std::size_t cell, const Box& hole, double tolerance);

/// The parts of the simplices outside all the holes; nothing if that is all of them.
std::optional<std::vector<Simplex>> outside_of(std::span<const Box> holes,
                                               std::vector<Simplex> simplices, int dimension);

}  // namespace poreweave
