// Quadrature on a simplex in space.
#pragma once

#include "core/geometry/reference_cell.hpp"
#include "core/geometry/simplex.hpp"

namespace poreweave {

/// Calls `visit(x, weight)` at Gauss points that are exact to degree 2 count - 1.
template <class Visit>
void integrate(const Simplex& simplex, int count, const Visit& visit) {
  const QuadratureRule& rule = quadrature(simplex_type(simplex.dimension), count);
  const double scale = simplex.measure() * std::array{1, 1, 2, 6}[simplex.dimension];
  for (std::size_t k = 0; k < rule.points.size(); ++k) {
    visit(simplex.at(rule.points[k]), scale * rule.weights[k]);
  }
}

}  // namespace poreweave
