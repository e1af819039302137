#include "cpu/fem/space/cell_values.hpp"

namespace poreweave::fem {

void CellValues::tabulate(const LagrangeBasis& basis, const LagrangeBasis& shape,
                          std::span<const Point> reference) {
  basis_ = &basis;
  shape_ = &shape;
  reference_.assign(reference.begin(), reference.end());
  const std::size_t functions = basis.size();
  values.resize(basis.size(), std::ssize(reference));
  slopes_.resize(functions * reference.size());
  const std::size_t nodes = shape.size();
  shape_values_.resize(nodes * reference.size());
  shape_slopes_.resize(nodes * reference.size());
  for (Eigen::Index k = 0; k < points(); ++k) {
    shape.evaluate(reference[k], std::span(shape_values_).subspan(k * nodes, nodes),
                   std::span(shape_slopes_).subspan(k * nodes, nodes));
    basis.evaluate(reference[k], {values.col(k).data(), functions},
                   std::span(slopes_).subspan(k * functions, functions));
  }
  x.resize(reference.size());
  inverse_jacobians.resize(reference.size());
  weights.resize(points());
  for (int axis = 0; axis < space_.mesh().dimension; ++axis) gradients[axis].resizeLike(values);
}

void CellValues::evaluate(std::size_t cell, std::span<const Point> reference) {
  cell_ = cell;
  permeabilities_.clear();
  const LagrangeBasis& basis = space_.basis(cell);
  const LagrangeBasis& shape =
      lagrange_basis(space_.mesh().cells[cell].type, space_.mesh().cells[cell].order);
  if (&basis != basis_ || &shape != shape_ || !std::ranges::equal(reference, reference_))
    tabulate(basis, shape, reference);
  for (Eigen::Index k = 0; k < points(); ++k) {
    const CellMap map = space_.mesh().map(cell, std::span(shape_values_).subspan(k * shape.size()),
                                          std::span(shape_slopes_).subspan(k * shape.size()));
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

const Point& CellValues::permeability(const Material& material, Eigen::Index point) const {
  const Mesh& mesh = space_.mesh();
  if (permeabilities_.empty())
    material.permeabilities_at(cell_, mesh.cells[cell_].group, x, mesh.dimension, permeabilities_);
  return permeabilities_[point];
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
