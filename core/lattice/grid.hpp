// A lattice's geometry: where its sites are, and which of them are pore.
#pragma once

#include <cstdint>
#include <vector>

#include "core/geometry/indices.hpp"
#include "core/geometry/point.hpp"

namespace poreweave {

struct Grid {
  int dimension = 0;
  Index3 size{1, 1, 1};
  Box bounds;
  double spacing = 0;
  /// Sites are the centres of voxels; otherwise the outermost lie on the faces of `bounds`.
  bool voxels = false;
  std::vector<bool> pore;  // by site, x fastest
  Index3 padding{};        // the layers of open fluid that were put round an image

  [[nodiscard]] Point position(const Index3& site) const {
    Point x;
    for (int axis = 0; axis < dimension; ++axis) {
      x[axis] = voxels ? bounds.min[axis] + (site[axis] + 0.5) * spacing
                       : std::lerp(bounds.min[axis], bounds.max[axis],
                                   static_cast<double>(site[axis]) / (size[axis] - 1));
    }
    return x;
  }
  /// The space that a site stands for.
  [[nodiscard]] Box cell(const Index3& site) const {
    return Box::around(position(site), diagonal(dimension, spacing / 2)).within(bounds);
  }
  [[nodiscard]] bool is_pore(const Index3& site) const { return pore[flatten(site, size)]; }
  [[nodiscard]] double cell_volume() const { return std::pow(spacing, dimension); }
};

}  // namespace poreweave
