// From an image's labels to the minerals of a lattice.
#pragma once

#include "io/image/segment.hpp"

namespace poreweave {

struct MineralLabel {
  double value = 0;
  int mineral = -1;  // see Grid::mineral_at
};

/// Gives `pores` its minerals, and their shares. Each rank has all of them.
void label_minerals(Image& image, const PoreValues& pore, const Crop& crop,
                    std::span<const MineralLabel> labels, PoreSpace& pores);

}  // namespace poreweave
