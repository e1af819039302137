// A sample's mask, by voxel of the crop. These throw InputError.
#pragma once

#include "io/image/pore_values.hpp"

namespace poreweave {

/// The largest cylinder along z that fits in the crop.
Mask inscribed_cylinder(const Crop& crop);

/// The cylinder of a core that has only pore or only solid round it, along whichever axis it lies.
/// Where the image shows no such core it is the inscribed one.
Mask fitted_cylinder(Image& image, const Crop& crop, const PoreValues& pore);

/// Reads a mask from an image of the scan's size, or from one slice that serves for all. Zeros mark
/// the outside, unless the first slice has zeros but none in its four corners: then they mark the
/// inside.
Mask mask_from_file(const ImageRequest& request, const Index3& scan_size, const Crop& crop);

}  // namespace poreweave
