// From an image's labels to the minerals of a lattice.
#pragma once

#include "io/image/segment.hpp"

namespace poreweave {

struct MineralLabel {
  double value = 0;
  int mineral = -1;  // see Grid::mineral_at
};

/// Sets the mineral of each site, and each mineral's share of the image. Every rank holds the whole
/// array.
void label_minerals(Image& image, const PoreValues& pore, const Crop& crop,
                    std::span<const MineralLabel> labels, PoreSpace& pores);

}  // namespace poreweave
