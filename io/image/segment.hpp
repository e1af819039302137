// From an image's values to a lattice's pores.
#pragma once

#include "io/image/image.hpp"

namespace poreweave {

/// Which values are pore: from `least` to `most`.
struct PoreValues {
  std::string origin;
  int least = 0;
  int most = 0;
  bool by_threshold = false;
};

/// Pores are the values below the threshold if they are `dark`, and otherwise the others.
PoreValues thresholded(double threshold, bool dark, const std::string& origin);

struct Crop {
  std::string origin;
  Index3 low{};
  Index3 high{};
  Index3 padding{};
};

/// Sets `grid.size`, and makes this rank's slab, all pore. First refuses, naming `origin`, a grid
/// past the limits or past the memory at `bytes_a_site`.
void allocate_sites(const Point& counts, double bytes_a_site, const std::string& origin,
                    Grid& grid);

/// `grid` has its dimension and its spacing; `corner` is that of the cut. Adds to `notes` how odd
/// values were taken. Throws InputError.
void segment(Image& image, const PoreValues& pore, const Crop& cut, const Point& corner,
             double bytes_a_pore, Grid& grid, std::vector<std::string>& notes);

inline constexpr int max_extent = 100'000'000;

}  // namespace poreweave
