// A sample's mask, by voxel of the crop. These throw InputError.
#pragma once

#include "io/image/pore_values.hpp"

namespace poreweave {

/// The largest along z that fits the crop.
Mask inscribed_cylinder(const Crop& crop);

/// The cylinder of a core that has only pore or only solid round it, along whichever axis it lies.
/// Where the image shows no such core it is the inscribed one.
Mask fitted_cylinder(Image& image, const Crop& crop, const PoreValues& pore);

/// From an image of the scan's size, or one slice for all. It is outside where it is 0, unless all
/// its corners are not.
Mask mask_from_file(const ImageRequest& request, const Index3& scan_size, const Crop& crop);

}  // namespace poreweave
