// The reader of each format, for open_image.
#pragma once

#include "io/image/image.hpp"

namespace poreweave {

std::unique_ptr<Image> open_bmp(const ImageRequest& request);
std::unique_ptr<Image> open_hdf5(const ImageRequest& request);
std::unique_ptr<Image> open_metaimage(const ImageRequest& request);
std::unique_ptr<Image> open_nifti(const ImageRequest& request);
std::unique_ptr<Image> open_nrrd(const ImageRequest& request);
std::unique_ptr<Image> open_numpy(const ImageRequest& request);
std::unique_ptr<Image> open_png(const ImageRequest& request);
/// Bare voxels, in binary or as text.
std::unique_ptr<Image> open_raw(const ImageRequest& request);
std::unique_ptr<Image> open_series(const ImageRequest& request);
std::unique_ptr<Image> open_tiff(const ImageRequest& request);

/// Resamples an image to cubic voxels, each of which takes the value at its centre.
std::unique_ptr<Image> resampled(std::unique_ptr<Image> image, const ImageRequest& request);

}  // namespace poreweave
