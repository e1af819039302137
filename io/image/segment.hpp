// From an image's values to a lattice's pores.
#pragma once

#include "core/grid/pore_space.hpp"
#include "io/image/image.hpp"

namespace poreweave {

/// Which values are pore: from `least` to `most`.
struct PoreValues {
  std::string origin;
  int least = 0;
  int most = 0;
  bool by_threshold = false;
  std::vector<int> named = {};  // the values of minerals
};

/// Pores are the values below the threshold if they are `dark`, and otherwise the others.
PoreValues thresholded(double threshold, bool dark, const std::string& origin);

struct Crop {
  std::string origin;
  Index3 low{};
  Index3 high{};
  Index3 padding{};
};

/// Sets `grid.size`. Refuses, naming `origin`, a grid past the limits or past the memory at
/// `bytes_a_site`.
void set_size(const Point& counts, double bytes_a_site, const std::string& origin, Grid& grid);

/// `image` is the request's. `grid` has its dimension and its spacing, and `corner` is that of the
/// crop. Throws InputError.
PoreSpace segmented(const ImageRequest& request, Image& image, const PoreValues& pore,
                    const Crop& crop, const Point& corner, double bytes_a_pore, Grid grid);

inline constexpr int max_extent = 100'000'000;

}  // namespace poreweave
