// Makes an image's blocks conduct together as the image does.
#pragma once

#include "core/problem/upscaled.hpp"

namespace poreweave {

/// By axis and block.
using Conductivities = std::array<std::vector<double>, 3>;

/// Scales each layer of blocks across each axis, repeatedly, by
///
///   (the mean of its given values) / (its conductivity in a continuum of the blocks)
///
/// The given values are measured in place, so they already include the resistance of the flow's
/// detours from block to block. A continuum of unequal blocks makes those detours too, and would
/// count that resistance twice. The continuum has `cells` to a block's edge. Values that are 0
/// become small and positive.
Conductivities calibrated(const Blocks& blocks, Conductivities given, int dimension, int cells);

}  // namespace poreweave
