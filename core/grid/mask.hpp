// The part of an image that is the sample, as a round core is in its box.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "core/geometry/indices.hpp"

namespace poreweave {

struct Mask {
  Index3 size{1, 1, 1};      // 1 along an axis on which it is the same throughout
  std::vector<bool> inside;  // x fastest
  double share = 1;          // the fraction of the voxels that are inside
  /// By axis: whether its cross-section keeps its area, so that a flux along it has a meaning.
  std::array<bool, 3> is_straight{};
  std::string description;

  /// Beyond the image's faces, a voxel has the value of the nearest one in the image.
  [[nodiscard]] bool contains(Index3 voxel) const {
    for (int axis = 0; axis < 3; ++axis) voxel[axis] = std::clamp(voxel[axis], 0, size[axis] - 1);
    return inside[flatten(voxel, size)];
  }
};

}  // namespace poreweave
