#include "cpu/fem/cell_values.hpp"

namespace poreweave::fem {

void CellValues::tabulate(const LagrangeBasis& basis, std::span<const Point> reference) {
  basis_ = &basis;
  reference_.assign(reference.begin(), reference.end());
  const std::size_t functions = basis.size();
  values.resize(basis.size(), std::ssize(reference));
  slopes_.resize(functions * reference.size());
  for (Eigen::Index k = 0; k < points(); ++k) {
    basis.evaluate(reference[k], {values.col(k).data(), functions},
                   std::span(slopes_).subspan(k * functions, functions));
  }
  x.resize(reference.size());
  inverse_jacobians.resize(reference.size());
  weights.resize(points());
  for (int axis = 0; axis < space_.mesh().dimension; ++axis) gradients[axis].resizeLike(values);
}

void CellValues::evaluate(std::size_t cell, std::span<const Point> reference) {
  const LagrangeBasis& basis = space_.basis(cell);
  if (&basis != basis_ || !std::ranges::equal(reference, reference_)) tabulate(basis, reference);
  for (Eigen::Index k = 0; k < points(); ++k) {
    const CellMap map = space_.mesh().map(cell, reference[k]);
    const auto& rows = inverse_jacobians[k] = map.inverse();
    x[k] = map.x;
    weights[k] = std::abs(map.determinant());
    for (int function = 0; function < basis.size(); ++function) {
      const Point& slope = slopes_[k * basis.size() + function];
      const Point gradient = slope[0] * rows[0] + slope[1] * rows[1] + slope[2] * rows[2];
      for (int axis = 0; axis < space_.mesh().dimension; ++axis) {
        gradients[axis](function, k) = gradient[axis];
      }
    }
  }
}

void CellValues::evaluate(const CellRule& rule) {
  if (rule.reference.empty()) {
    const QuadratureRule& standard =
        quadrature(space_.mesh().cells[rule.cell].type, gauss_count(space_, rule.cell));
    evaluate(rule.cell, standard.points);
    weights.array() *= Eigen::ArrayXd::Map(standard.weights.data(), points());
  } else {
    evaluate(rule.cell, rule.reference);
    weights = Eigen::VectorXd::Map(rule.weights.data(), points());
  }
  for (Eigen::Index k = 0; k < points() && space_.has_thickness(); ++k)
    weights[k] *= space_.thickness(rule.cell, x[k]);
}

}  // namespace poreweave::fem
