// A cell's basis functions and their gradients at a set of points.
#pragma once

#include <Eigen/Core>

#include "core/problem/material.hpp"
#include "cpu/fem/space/rules.hpp"

namespace poreweave::fem {

/// One object serves cell after cell, and keeps its storage and its tables while it can.
class CellValues {
 public:
  explicit CellValues(const Space& space) : space_(space) {}

  /// At points of the reference cell. `weights` are then the magnitudes of the Jacobian
  /// determinants.
  void evaluate(std::size_t cell, std::span<const Point> reference);
  /// At a rule's points. `weights` are then the quadrature weights in space, times any thickness.
  void evaluate(const CellRule& rule);

  [[nodiscard]] Eigen::Index points() const { return values.cols(); }

  /// The diagonal of the permeability tensor. The first call in a cell evaluates it at all points
  /// together, which is several times as fast.
  [[nodiscard]] const Point& permeability(const Material& material, Eigen::Index point) const;

  std::vector<Point> x;
  std::vector<std::array<Point, 3>> inverse_jacobians;
  Eigen::VectorXd weights;
  Eigen::MatrixXd values;                    // [function][point]
  std::array<Eigen::MatrixXd, 3> gradients;  // [axis][function][point]

 private:
  void tabulate(const LagrangeBasis& basis, const LagrangeBasis& shape,
                std::span<const Point> reference);

  const Space& space_;
  const LagrangeBasis* basis_ = nullptr;
  const LagrangeBasis* shape_ = nullptr;  // of the cell's geometry
  std::size_t cell_ = 0;
  mutable std::vector<Point> permeabilities_;
  std::vector<Point> reference_;
  std::vector<Point> slopes_;         // [point][function], in reference coordinates
  std::vector<double> shape_values_;  // [point][node of the geometry], as is `shape_slopes_`
  std::vector<Point> shape_slopes_;
};

}  // namespace poreweave::fem
