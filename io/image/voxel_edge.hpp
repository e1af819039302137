// The edge of an image's voxels, from the user and from the file.
#pragma once

#include "io/image/image.hpp"

namespace poreweave {

/// The voxel's edge in metres: the `given` one, with a note if the file's differs, or else the
/// file's, if it has one. `origin` is where the user gave it, or could have. Throws InputError.
std::optional<double> voxel_edge(const Image& image, std::optional<double> given,
                                 const std::string& origin, std::vector<std::string>& notes);

}  // namespace poreweave
