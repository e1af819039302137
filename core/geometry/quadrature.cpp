#include <Eigen/Eigenvalues>

#include "core/geometry/reference_cell.hpp"

namespace poreweave {
namespace {

constexpr int max_count = 8;

/// Points and weights on [0, 1] for the weight function (1 - x)^alpha, by Golub and Welsch.
std::vector<std::pair<double, double>> gauss_jacobi(int count, double alpha) {
  Eigen::VectorXd main(count);
  Eigen::VectorXd beside(count - 1);
  main[0] = -alpha / (alpha + 2);
  for (int k = 1; k < count; ++k) {
    const double s = 2 * k + alpha;
    main[k] = -alpha * alpha / (s * (s + 2));
    beside[k - 1] = 2 * k * (k + alpha) / (s * std::sqrt(s * s - 1));
  }
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(main, beside);
  std::vector<std::pair<double, double>> rule(count);
  for (int k = 0; k < count; ++k) {
    rule[k] = {(solver.eigenvalues()[k] + 1) / 2,
               std::pow(solver.eigenvectors()(0, k), 2) / (alpha + 1)};
  }
  return rule;
}

/// Built an axis at a time; a simplex or a pyramid is a box whose top is collapsed to a point.
QuadratureRule make_rule(CellType type, int count) {
  const ReferenceCell& cell = reference_cell(type);
  QuadratureRule rule{{Point{}}, {1}};
  for (int axis = 0; axis < cell.dimension; ++axis) {
    const bool collapses = cell.simplex || (type == CellType::prism && axis == 1) ||
                           (type == CellType::pyramid && axis == 2);
    QuadratureRule raised;
    for (const auto& [height, weight] : gauss_jacobi(count, collapses ? axis : 0)) {
      for (std::size_t k = 0; k < rule.points.size(); ++k) {
        raised.points.push_back((collapses ? 1 - height : 1) * rule.points[k] +
                                along(axis, height));
        raised.weights.push_back(weight * rule.weights[k]);
      }
    }
    rule = raised;
  }
  return rule;
}

}  // namespace

const QuadratureRule& quadrature(CellType type, int count) {
  static const std::vector<QuadratureRule> rules = [] {
    std::vector<QuadratureRule> all;
    for (int n = 1; n <= max_count; ++n) {
      for (int kind = 0; kind < cell_types; ++kind) {
        all.push_back(make_rule(static_cast<CellType>(kind), n));
      }
    }
    return all;
  }();
  return rules.at((count - 1) * cell_types + static_cast<int>(type));
}

}  // namespace poreweave
