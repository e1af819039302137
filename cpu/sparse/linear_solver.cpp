#include "cpu/sparse/linear_solver.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave::fem {

LinearSolver::LinearSolver(MatrixKind kind, const SolverChoice& choice, Eigen::Index size,
                           std::span<const int> fixed)
    : kind_(kind),
      choice_(choice),
      fixed_(fixed.begin(), fixed.end()),
      factors_(kind != MatrixKind::step, size, fixed) {}

void LinearSolver::scale_and_prune(Sparse& matrix) const {
  std::vector<bool> is_fixed(matrix.rows());
  for (const int unknown : fixed_) is_fixed[unknown] = true;
  matrix.prune([&](Eigen::Index row, Eigen::Index column, double value) {
    return row == column || (value != 0 && !is_fixed[row] && !is_fixed[column]);
  });

  for (int row = 0; row < matrix.rows(); ++row) {
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry)
      entry.valueRef() = is_fixed[row] ? 1 : scales_[row] * entry.value();
  }
}

void LinearSolver::set_matrix(Sparse& matrix, bool near_the_last) {
  krylov_.reset();
  if (iterates()) {
    // Each row is divided by its diagonal, so that the residual is a concentration, in small cells
    // as in large ones.
    scales_ = matrix.diagonal().cwiseAbs();
    scales_ = (scales_.array() > 0).select(scales_.cwiseInverse(), 1);
    scale_and_prune(matrix);
    krylov_ = make_bicgstab(matrix);
    ++preconditioners_;
  } else if (near_the_last && !factors_.is_new()) {
    factors_.update(matrix);
  } else {
    factors_.factorise(matrix);
  }
  Sparse().swap(matrix);
}

void LinearSolver::set_laplacian(Sparse& matrix, Sparse& proxy) {
  PW_ASSERT(kind_ == MatrixKind::laplacian);
  PW_ASSERT(!iterates() || proxy.rows() == matrix.rows());
  if (!iterates()) return set_matrix(matrix);
  // One scale for all rows keeps the matrix symmetric, and brings its entries into the range of
  // single precision.
  scales_.setConstant(matrix.rows(), 1 / matrix.diagonal().maxCoeff());
  scale_and_prune(matrix);
  scale_and_prune(proxy);
  krylov_ = make_conjugate_gradients(matrix, proxy);
  Sparse().swap(proxy);
  ++preconditioners_;
}

bool LinearSolver::iterate(const Eigen::MatrixXd& right_sides, Eigen::MatrixXd& x) {
  PW_ASSERT(krylov_ != nullptr);
  PW_ASSERT(right_sides.rows() == scales_.size());
  PW_ASSERT(x.rows() == right_sides.rows() && x.cols() == right_sides.cols());
  // A smaller right side is too near underflow to divide by, and stands for its own solution.
  constexpr double least_right_side = 1e-290;
  // Relative to the scaled right side. Zero is a better start than a guess that is larger.
  constexpr double largest_guess = 1e3;
  for (Eigen::Index column = 0; column < x.cols(); ++column) {
    Eigen::VectorXd right_side = scales_.cwiseProduct(right_sides.col(column));
    right_side(fixed_).setZero();
    // The right side is scaled to 1, since the squares in its norm could underflow.
    const double size = right_side.lpNorm<Eigen::Infinity>();
    if (size < least_right_side || !right_side.allFinite()) {
      x.col(column) = right_side;
      continue;
    }
    Eigen::VectorXd own = x.col(column) / size;
    own(fixed_).setZero();
    if (!(own.lpNorm<Eigen::Infinity>() < largest_guess)) own.setZero();
    if (!krylov_->solve(right_side / size, own, choice_.tolerance, choice_.most_iterations))
      return false;
    x.col(column) = size * own;
  }
  return true;
}

Eigen::MatrixXd LinearSolver::solve(const Eigen::MatrixXd& right_sides,
                                    const Eigen::MatrixXd& guesses) {
  if (!iterates()) return factors_.solve(right_sides);
  Eigen::MatrixXd x = guesses;
  if (x.size() == 0) x.setZero(right_sides.rows(), right_sides.cols());
  if (iterate(right_sides, x)) return x;
  if (!choice_.may_factorise) {
    throw RunError(
        fmt::format("{} did not converge in {} iterations; {}set solver = \"direct\" if there is "
                    "memory for that",
                    name(), choice_.most_iterations,
                    kind_ == MatrixKind::laplacian ? "" : "shorten time.step, or "));
  }
  fell_back_ = true;
  Sparse unscaled = scales_.cwiseInverse().asDiagonal() * krylov_->matrix();
  set_matrix(unscaled);
  return factors_.solve(right_sides);
}

}  // namespace poreweave::fem
