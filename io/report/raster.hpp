// Pictures of fields: a few planes of pixels across all subdomains.
#pragma once

#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

struct View {
  std::string title;
  std::array<int, 2> axes{0, 1};  // to the right, and up
  std::array<int, 2> pixels{1, 1};
  Box box;         // flat along any other axis, unless it is a stack
  int layers = 1;  // of a stack, along z

  [[nodiscard]] std::size_t size() const { return product({pixels[0], pixels[1], layers}); }
  [[nodiscard]] Point centre_of(std::size_t pixel) const;
};

/// Views of about that many pixels each: the box itself, or in 3D its three planes through a point.
std::vector<View> views_of(const Box& box, int dimension, const Point& through, double pixels);

/// The whole domain, and a small lattice close up.
std::vector<View> views_of(const RunState& run, double pixels);

/// A stack of slices with about that many voxels at most, each about `spacing` or wider.
View stack_of(const Box& box, double spacing, double voxels);

/// Whether the site nearest to the point is solid, and in this rank's slab.
bool owns_solid_at(const Grid& grid, const Point& at);

class Raster {
 public:
  static constexpr int outside = -1;
  static constexpr int solid = -2;

  Raster(const RunState& run, std::span<const std::unique_ptr<Subdomain>> subdomains,
         std::span<const View> views);

  /// By pixel, view after view: the finest subdomain there, or one of the two above.
  [[nodiscard]] const std::vector<int>& owners() const { return owners_; }
  /// `field(subdomain)` is by unknown. Pixels without fluid get 0.
  template <class Field>
  [[nodiscard]] std::vector<double> sample(const Field& field) const {
    std::vector<double> values(owners_.size());
    for (std::size_t pixel = 0; pixel < values.size(); ++pixel) {
      for (const auto& [index, weight] : weights_[pixel])
        values[pixel] += weight * field(owners_[pixel])[index];
    }
    ranks::sum_in_place(values);
    return values;
  }

 private:
  std::vector<int> owners_;
  std::vector<Weights> weights_;  // by pixel, on this rank's unknowns
};

}  // namespace poreweave
