// Makes an image's blocks conduct together as the image does.
#pragma once

#include "core/problem/upscaled.hpp"

namespace poreweave {

/// By axis and block.
using Conductivities = std::array<std::vector<double>, 3>;

/// Each block's value comes from the flux that crosses it in place, which includes the cost of
/// changing from block to block. A continuum would pay that cost again. So each layer is scaled
/// until, in a continuum of `cells` to a block's edge, it has the mean of its given values.
/// Values that are 0 become small.
Conductivities calibrated(const Blocks& blocks, Conductivities given, int dimension, int cells);

}  // namespace poreweave
