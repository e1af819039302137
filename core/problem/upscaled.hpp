// What a piece of pore space amounts to as a continuum.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/geometry/indices.hpp"

namespace poreweave {

inline constexpr double millidarcy = 9.869233e-16;  // m²

/// How a flow along one axis spreads solute and brings it to the walls, at one Péclet number.
struct Dispersion {
  double peclet = 0;       // mean pore velocity × voxel / diffusivity, of the whole image
  double coefficient = 0;  // the pore water's dispersion coefficient over the diffusivity
  double dispersivity = 0;

  // A model with mobile and immobile water that gives the same spreading.
  double mobile_porosity = 0;
  double mobile_dispersivity = 0;
  double immobile_porosity = 0;
  double exchange_rate = 0;  // over the diffusivity

  // The whole image may have these too. Its blocks do not, and nor do the results of old releases.
  std::optional<double> transverse_dispersivity = {};
  std::optional<double> film = {};         // D over the coefficient of mass transfer to the walls
  std::optional<double> mobile_film = {};  // the same, beside the immobile water
};

/// A value along each axis for which one was asked for, and exists.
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

/// An image divided into cubic blocks. The last block along an axis takes the rest, which is from a
/// half to one and a half edges.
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
  /// A block's size, in voxels.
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
  /// An estimate of k / k∞ - 1, where k∞ is the permeability on a far finer grid.
  ByAxis grid_error;
  std::vector<std::vector<double>> permeability_tensor;  // rows; of a periodic cell
  std::vector<Blocks> blocks;                            // the size that was asked for, then others
  std::vector<std::string> notes;
};

}  // namespace poreweave
