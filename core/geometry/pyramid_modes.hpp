// The rational functions on a pyramid of Bergot, Cohen and Duruflé (2010). On each face they are
// the polynomials of the tetrahedron or hexahedron beside it.
#pragma once

#include <span>
#include <vector>

#include "core/geometry/point.hpp"

namespace poreweave {

struct PyramidMode {
  double value = 0;
  Point gradient;
};

/// P_i(ξ) P_j(η) s^m P_k(2z - 1), with s = 1 - z, ξ = 2x/s - 1, η = 2y/s - 1, m = max(i, j) and
/// m + k up to `order`. P is Legendre's polynomial.
std::vector<PyramidMode> pyramid_modes(int order, const Point& reference);

/// [node][mode]: the sums of modes that are 1 at one node and 0 at the others.
std::vector<double> pyramid_mode_weights(int order, std::span<const Point> nodes);

}  // namespace poreweave
