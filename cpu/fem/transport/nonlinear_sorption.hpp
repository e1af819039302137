// A stage of a species whose isotherm σ is not linear, by Newton's method in the total y = u +
// σ(u). The retardation factor dy/du may be infinite, but du/dy stays between 0 and 1.
#pragma once

#include <span>

#include "core/reactions/isotherm.hpp"
#include "cpu/sparse/linear_solver.hpp"

namespace poreweave::fem {

struct NodalIsotherm {
  Isotherm shape;
  Eigen::ArrayXd capacities;  // by unknown

  /// σ(u), by unknown.
  [[nodiscard]] Eigen::ArrayXd sorbed(const Eigen::ArrayXd& u) const;
  /// du/dy, by unknown.
  [[nodiscard]] Eigen::ArrayXd slopes(const Eigen::ArrayXd& u) const;
  /// u(y), by unknown.
  [[nodiscard]] Eigen::ArrayXd dissolved(const Eigen::ArrayXd& totals) const;
};

/// mass Δy + implicit Δu = right side, except where Δu is fixed.
struct SorbingStage {
  const NodalIsotherm& isotherm;
  const Sparse& mass;
  const Sparse& implicit;
  std::span<const int> fixed;

  /// `stored` and `change` satisfy the equation to rounding, so mass is conserved at any tolerance.
  struct Solution {
    Eigen::VectorXd stored;  // Δy
    Eigen::VectorXd change;  // Δu
    Eigen::VectorXd after;   // u(y + Δy)
  };

  /// Throws RunError.
  Solution solve(const Eigen::VectorXd& before, const Eigen::VectorXd& right_side,
                 const Eigen::VectorXd& fixed_change, LinearSolver& solver) const;
};

}  // namespace poreweave::fem
