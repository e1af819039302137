// Otsu's threshold (1979): the one with the greatest variance between its two classes.
#pragma once

#include "io/image/pore_values.hpp"

namespace poreweave {

/// The least bright value, for the voxels of the crop that are in `mask`, which may be null. Throws
/// InputError if they have one value.
double otsu_threshold(Image& image, const Crop& crop, const Mask* mask);

}  // namespace poreweave
