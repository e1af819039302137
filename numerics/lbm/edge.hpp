// Nodes beside the sides of a lattice's box, and the populations that enter them there.
#pragma once

#include <cstdint>

#include "numerics/lbm/populations.hpp"

namespace poreweave {

/// A node's part of a side that is not a wall.
struct OpenFace {
  std::uint32_t datum = 0;  // into the faces' data
  std::uint8_t side = 0;
  bool takes_value = false;
};

struct BoundaryNode {
  std::uint32_t node = 0;
  std::uint32_t first_face = 0;
  /// For a node on just one side of a lattice without diagonals: the far slot of its link inwards,
  /// which is all that mirroring needs. Otherwise -1. Most boundary nodes are of that kind, and the
  /// look-up would take most of their time.
  std::int32_t inward = -1;
  std::uint8_t side = 0;   // the first that it touches
  std::uint8_t faces = 0;  // outer ones first: their value wins at a corner
  std::uint8_t sides = 0;  // a bit for each side that it touches, walls too
};

/// What has just arrived at one node. `sides` have a bit each.
template <class Real>
struct Edge {
  const Stencil& stencil;
  const Populations<Real>& populations;
  std::size_t node;

  PW_CELL Real& operator[](int direction) const {
    return populations.arriving(stencil, node, direction);
  }
  PW_CELL void add(int direction, double amount) const {
    Real& slot = (*this)[direction];
    slot = static_cast<Real>(static_cast<double>(slot) + amount);
  }

  PW_CELL bool enters(int direction, int side) const { return enters_any(direction, 1U << side); }
  PW_CELL bool enters_any(int direction, unsigned sides) const {
    return (stencil.directions[direction].entrances & sides) != 0;
  }
  /// Whether both ends of the link are at the node.
  PW_CELL bool bounced(int direction) const {
    return &populations.at(stencil, node, direction, true) ==
           &populations.at(stencil, node, direction, false);
  }

  /// The known direction of which `direction` is the image: itself, if it is known.
  PW_CELL int mirror_source(int direction, unsigned sides) const {
    int known = direction;
    for (int axis = 0; axis < stencil.dimension; ++axis) {
      if (enters_any(direction, sides & 3U << 2 * axis))
        known = stencil.directions[known].mirrored[axis];
    }
    return known;
  }

  /// Shares an amount among the directions that enter through a side, by their weights.
  PW_CELL void add_inflow(int side, double amount) const {
    add(side, 2 * amount * stencil.directions[side].odd);  // over them, `odd` sums to a half
    for (int i = 2 * stencil.dimension; i < stencil.moving; ++i) {
      if (enters(i, side)) add(i, 2 * amount * stencil.directions[i].odd);
    }
  }
};

}  // namespace poreweave
