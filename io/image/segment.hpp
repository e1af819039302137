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

/// `image` is the request's, and Otsu's threshold is put into that. `grid` has its dimension and
/// its spacing, and `corner` is that of the crop. Throws InputError.
PoreSpace segmented(Segmentation& request, Image& image, const Point& corner, double bytes_a_pore,
                    Grid grid);

}  // namespace poreweave
