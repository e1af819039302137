// The slow, obvious lattice: two arrays, every site, periodic, in lattice units. It shares nothing
// with the product but the list of directions.
#pragma once

#include <vector>

#include "core/grid/grid.hpp"
#include "core/grid/stencil.hpp"

namespace poreweave::test {

class Oracle {
 public:
  Oracle(const Grid& grid, StencilName name, double diffusivity, bool two_rates,
         const Point& velocity)
      : grid_(grid),
        stencil_(stencil_of(name)),
        odd_time_(0.5 + diffusivity / stencil_.sound_speed_squared),
        even_time_(two_rates ? 0.5 + 0.25 / (odd_time_ - 0.5) : odd_time_),
        velocity_(velocity),
        f_(product(grid.size), equilibrium(1)) {}

  void step() {
    std::vector<Site> next = f_;
    for_each_index(grid_.size, [&](const Index3& site) {
      if (!grid_.is_pore(site)) return;
      const Site& f = f_[flatten(site, grid_.size)];
      const Site target = equilibrium(concentration(site));
      for (int i = 0; i < stencil_.size; ++i) {
        const int back = i < stencil_.moving ? opposite(i) : i;
        const double off = f[i] - target[i];
        const double off_back = f[back] - target[back];
        const double sent =
            f[i] - (off + off_back) / (2 * even_time_) - (off - off_back) / (2 * odd_time_);
        Index3 to{};
        for (int axis = 0; axis < 3; ++axis)
          to[axis] =
              (site[axis] + stencil_.directions[i].e[axis] + grid_.size[axis]) % grid_.size[axis];
        bool joined = to == site;
        for (int axis = 0; axis < 3; ++axis) {
          Index3 between = site;
          between[axis] = to[axis];
          joined = joined || (between != site && grid_.is_pore(between));
        }
        (joined && grid_.is_pore(to) ? next[flatten(to, grid_.size)][i]
                                     : next[flatten(site, grid_.size)][back]) = sent;
      }
    });
    f_ = next;
  }

  [[nodiscard]] double concentration(const Index3& site) const {
    double sum = 0;
    for (const double f : f_[flatten(site, grid_.size)]) sum += f;
    return sum;
  }

 private:
  using Site = std::array<double, max_directions>;

  [[nodiscard]] Site equilibrium(double u) const {
    const double cs2 = stencil_.sound_speed_squared;
    const bool axes_and_rest = stencil_.size == 2 * stencil_.dimension + 1;
    Site f{};
    double rest = u;
    for (int i = 0; i < stencil_.moving; ++i) {
      const auto& [x, y, z] = stencil_.directions[i].e;
      const double w = stencil_.directions[i].weight;
      const double ev = x * velocity_[0] + y * velocity_[1] + z * velocity_[2];
      const double square =
          axes_and_rest ? ev * ev / 2 : w * (ev * ev / cs2 - dot(velocity_, velocity_)) / (2 * cs2);
      f[i] = u * (w + w * ev / cs2 + square);
      rest -= f[i];
    }
    if (stencil_.size > stencil_.moving) f[stencil_.moving] = rest;
    return f;
  }

  Grid grid_;
  Stencil stencil_;
  double odd_time_;
  double even_time_;
  Point velocity_;
  std::vector<Site> f_;
};

}  // namespace poreweave::test
