// The part of a grid of voxels that a lattice resolves, as a set of blocks.
#pragma once

#include <vector>

#include "core/geometry/indices.hpp"

namespace poreweave {

/// The voxels from `low` up to before `high`.
struct VoxelBox {
  Index3 low{};
  Index3 high{};
};

class Footprint {
 public:
  /// By axis: the first voxel of each layer of blocks, and then the number of voxels.
  using Cuts = std::array<std::vector<int>, 3>;

  /// `resolved` is by block, x fastest.
  Footprint(Cuts cuts, std::vector<bool> resolved);
  /// The union of boxes within a grid of that size.
  Footprint(const Index3& size, const std::vector<VoxelBox>& boxes);

  [[nodiscard]] const Cuts& cuts() const { return cuts_; }
  [[nodiscard]] const std::vector<bool>& resolved() const { return resolved_; }
  [[nodiscard]] std::size_t voxels() const { return voxels_; }

  /// The voxel must be in the grid.
  [[nodiscard]] bool contains(const Index3& voxel) const {
    return resolved_[flatten(block_of(voxel), counts_)];
  }
  /// Whether it holds all of the box that is in the grid.
  [[nodiscard]] bool contains(const VoxelBox& box) const;

  /// The least box round it. It must not be empty.
  [[nodiscard]] VoxelBox bounds() const;
  /// The same blocks in a grid that is cut down to `bounds`.
  [[nodiscard]] Footprint trimmed() const;
  /// A few boxes that make it up, and do not overlap.
  [[nodiscard]] std::vector<VoxelBox> boxes() const { return merged(resolved_, -1); }
  /// The same for its surface where that faces a side of the grid. Each box is one layer of blocks
  /// thick, and its own side of that number is a part of the surface.
  [[nodiscard]] std::vector<VoxelBox> behind_side(int side) const;

 private:
  [[nodiscard]] Index3 block_of(const Index3& voxel) const {
    return {layers_[0][voxel[0]], layers_[1][voxel[1]], layers_[2][voxel[2]]};
  }
  /// Joins the chosen blocks into boxes, but not along the axis `apart`.
  [[nodiscard]] std::vector<VoxelBox> merged(std::vector<bool> chosen, int apart) const;
  void index();

  Cuts cuts_;
  std::vector<bool> resolved_;
  Index3 counts_{};
  std::array<std::vector<int>, 3> layers_;  // by axis and voxel: its layer of blocks
  std::size_t voxels_ = 0;
};

}  // namespace poreweave
