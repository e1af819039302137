// Which of an image's values are pore, and which part of it is used.
#pragma once

#include "core/assert.hpp"
#include "core/grid/mask.hpp"
#include "io/image/image.hpp"

namespace poreweave {

struct PoreValues {
  std::string origin;
  std::vector<double> labels = {};       // the pores' values, if there is no threshold
  std::optional<double> threshold = {};  // the least value that is bright
  bool by_otsu = false;                  // the threshold is found from the image
  bool dark = true;                      // the pores are below the threshold
  std::vector<double> named = {};        // the values of minerals

  [[nodiscard]] bool contains(double value) const {
    if (threshold) return dark ? value < *threshold : value >= *threshold;
    return std::ranges::find(labels, value) != labels.end();
  }
};

struct Crop {
  std::string origin;
  Index3 low{};
  Index3 high{};
  Index3 padding{};

  [[nodiscard]] Index3 size() const {
    return {high[0] - low[0], high[1] - low[1], high[2] - low[2]};
  }
};

/// Calls `visit(voxel, value)` for a slice of the crop. Voxels and `z` count from its corner.
template <class Visit>
void for_each_voxel(Image& image, const Crop& crop, int z, const Visit& visit) {
  PW_ASSERT(z >= 0 && crop.low[2] + z < image.size()[2]);
  PW_ASSERT(crop.high[0] <= image.size()[0] && crop.high[1] <= image.size()[1]);
  const Image::Slice slice = image.slice(crop.low[2] + z);
  const Index3 size = crop.size();
  for (int y = 0; y < size[1]; ++y) {
    const double* row = &slice[flatten({crop.low[0], crop.low[1] + y, 0}, image.size())];
    for (int x = 0; x < size[0]; ++x) visit(Index3{x, y, z}, row[x]);
  }
}

}  // namespace poreweave
