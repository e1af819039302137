// Brenner's closure problem in a periodic image: c = x + b - U t, with a periodic field b.
#pragma once

#include "numerics/upscaling/rock_flow.hpp"

namespace poreweave {

class Closure {
 public:
  /// Solves for a mean gradient along the `axis`. Throws RunError.
  Closure(const RockFlow& flow, int axis);

  /// It has a mean of 0 in each cluster of pores.
  [[nodiscard]] double b(int node) const { return b_[node]; }
  /// |∇c|², whose mean is the dispersion coefficient.
  [[nodiscard]] double squared_gradient(int node, const Index3& site) const;

 private:
  [[nodiscard]] double slope(const PoreFace& face) const {
    return face.axis() == axis_ ? face.sign() : 0;
  }

  const RockFlow& flow_;
  int axis_;
  std::vector<double> b_;
};

}  // namespace poreweave
