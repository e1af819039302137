// From an image's values to a lattice's pores.
#pragma once

#include "core/grid/pore_space.hpp"
#include "io/image/pore_values.hpp"

namespace poreweave {

struct Segmentation {
  ImageRequest image;
  PoreValues pore;
  Crop crop = {};
  bool is_cylinder = false;
  std::optional<ImageFile> mask = {};
};

/// Sets `grid.size`. Refuses, naming `origin`, a grid past the limits or past the memory at
/// `bytes_a_site`.
void set_size(const Point& counts, double bytes_a_site, const std::string& origin, Grid& grid);

/// The pore space of an image, whose voxels are read later, by PoreSpace::mark_solid. `image` is
/// `request.image`, opened. Otsu's threshold, if it is asked for, is stored in `request`. `grid`
/// must have its dimension and its spacing, and `corner` is the crop's low corner. Throws
/// InputError.
PoreSpace segmented(Segmentation& request, Image& image, const Point& corner, double bytes_a_pore,
                    Grid grid);

}  // namespace poreweave
