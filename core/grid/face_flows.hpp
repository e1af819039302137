// What crosses the faces of a lattice's pores.
#pragma once

#include <vector>

#include "core/assert.hpp"

namespace poreweave {

/// The speed at which fluid or solute leaves each of this rank's pores through each of its faces.
/// Directions are +x, -x, +y, and so on. It is 0 at a wall, and opposite on the two sides of a
/// face.
template <class Real>
struct FaceFlows {
  FaceFlows() = default;
  FaceFlows(int dimension, std::size_t count) : nodes(count), values(2UL * dimension * count) {}

  [[nodiscard]] Real& operator()(std::size_t node, int direction) {
    PW_ASSERT(node < nodes);
    return values[direction * nodes + node];
  }
  [[nodiscard]] Real operator()(std::size_t node, int direction) const {
    PW_ASSERT(node < nodes);
    return values[direction * nodes + node];
  }

  std::size_t nodes = 0;
  std::vector<Real> values;  // [direction][node]
};

}  // namespace poreweave
