// What a piece of pore space amounts to as a continuum.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/geometry/indices.hpp"

namespace poreweave {

inline constexpr double millidarcy = 9.869233e-16;  // m²

/// Along one axis, at one Péclet number.
struct Dispersion {
  double peclet = 0;       // mean pore velocity × voxel / diffusivity, of the whole image
  double coefficient = 0;  // of the pore water, over the diffusivity
  double dispersivity = 0;

  // The same spreading, with immobile water.
  double mobile_porosity = 0;
  double mobile_dispersivity = 0;
  double immobile_porosity = 0;
  double exchange_rate = 0;  // over the diffusivity
};

/// Where they were asked for, and exist.
using ByAxis = std::array<std::optional<double>, 3>;

struct Properties {
  double porosity = 0;
  double connected_porosity = 0;
  double specific_surface = 0;
  ByAxis permeability;
  ByAxis formation_factor;
  std::array<std::vector<Dispersion>, 3> dispersion;
};

inline constexpr int least_block_edge = 4;  // voxels

/// An image in cubes. The last along an axis takes the rest: from a half to one and a half edges.
struct Blocks {
  Blocks(const Index3& of_image, int voxels) : size(of_image), edge(voxels) {
    for (int axis = 0; axis < 3; ++axis) counts[axis] = std::max(1, (size[axis] + edge / 2) / edge);
    properties.resize(product(counts));
  }

  [[nodiscard]] std::size_t at(Index3 voxel) const {
    for (int axis = 0; axis < 3; ++axis)
      voxel[axis] = std::min(voxel[axis] / edge, counts[axis] - 1);
    return flatten(voxel, counts);
  }
  /// In voxels.
  [[nodiscard]] Index3 size_of(std::size_t block) const {
    Index3 extent = unflatten(block, counts);
    for (int axis = 0; axis < 3; ++axis)
      extent[axis] = extent[axis] + 1 < counts[axis] ? edge : size[axis] - extent[axis] * edge;
    return extent;
  }

  Index3 size;  // of the image
  int edge;
  Index3 counts{};
  std::vector<Properties> properties;  // x fastest
};

struct Upscaled : Properties {
  int dimension = 0;
  Index3 size{1, 1, 1};
  double voxel = 0;
  /// The permeability's excess over that on a far finer grid, relative to that. An estimate.
  ByAxis grid_error;
  std::vector<std::vector<double>> permeability_tensor;  // rows; of a periodic cell
  std::vector<Blocks> blocks;                            // the size that was asked for, then others
  std::vector<std::string> notes;
};

}  // namespace poreweave
