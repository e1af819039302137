#include "cpu/fem/transport/nonlinear_sorption.hpp"

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave::fem {

Eigen::ArrayXd NodalIsotherm::sorbed(const Eigen::ArrayXd& u) const {
  return u.binaryExpr(capacities,
                      [&](double value, double capacity) { return shape.sorbed(value, capacity); });
}

Eigen::ArrayXd NodalIsotherm::slopes(const Eigen::ArrayXd& u) const {
  return u.binaryExpr(capacities,
                      [&](double value, double capacity) { return shape.slope(value, capacity); });
}

Eigen::ArrayXd NodalIsotherm::dissolved(const Eigen::ArrayXd& totals) const {
  return totals.binaryExpr(
      capacities, [&](double total, double capacity) { return shape.dissolved(total, capacity); });
}

// Where du/dy is 0, as ahead of a Freundlich front, an iteration reaches only one cell further.
SorbingStage::Solution SorbingStage::solve(const Eigen::VectorXd& before,
                                           const Eigen::VectorXd& right_side,
                                           const Eigen::VectorXd& fixed_change,
                                           LinearSolver& solver) const {
  PW_ASSERT(before.size() == mass.rows() && right_side.size() == mass.rows());
  PW_ASSERT(fixed_change.size() == std::ssize(fixed));
  constexpr int undamped = 30;
  constexpr int most_iterations = 300;
  // For the gap between the linearised value and the isotherm's, relative to the largest value.
  constexpr double tolerance = 1e-11;
  const Eigen::ArrayXd totals = before.array() + isotherm.sorbed(before);
  Solution now{{}, {}, before};
  now.after(fixed) += fixed_change;
  const Eigen::VectorXd given = now.after(fixed);
  now.stored = now.after.array() + isotherm.sorbed(now.after) - totals;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const Eigen::VectorXd slopes = isotherm.slopes(now.after);
    now.change = now.after - before;
    Sparse jacobian = implicit;
    scale_columns(jacobian, slopes);
    add_to(jacobian, mass);
    solver.set_matrix(jacobian);
    Eigen::VectorXd step = solver.solve(right_side - mass * now.stored - implicit * now.change);
    step(fixed).setZero();
    const Eigen::VectorXd last = now.stored;
    now.stored += step;
    now.change += slopes.cwiseProduct(step);
    now.after = isotherm.dissolved(totals + now.stored.array());
    now.after(fixed) = given;
    const double miss = (before + now.change - now.after).lpNorm<Eigen::Infinity>();
    if (!(miss > tolerance * std::max(before.lpNorm<Eigen::Infinity>(),
                                      now.after.lpNorm<Eigen::Infinity>())))
      return now;
    if (iteration < undamped || iteration % 2 == 0) continue;
    now.stored = last + step / 2;  // Newton may be cycling round the isotherm's bend
    now.after = isotherm.dissolved(totals + now.stored.array());
    now.after(fixed) = given;
  }
  throw RunError("Newton's method for a nonlinear isotherm did not converge; shorten time.step");
}

}  // namespace poreweave::fem
