#include "cpu/fem/krylov.hpp"

#include <Eigen/IterativeLinearSolvers>

#include "cpu/fem/incomplete_lu.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"
#include "numerics/linalg/host_backend.hpp"
#include "numerics/linalg/multigrid.hpp"

namespace poreweave::fem {
namespace {

class Bicgstab final : public KrylovSolver {
 public:
  explicit Bicgstab(const Sparse& matrix) {
    solver_.compute(matrix);
    solver_.setTolerance(1e-10);
  }

  bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, int most_iterations) override {
    solver_.setMaxIterations(most_iterations);
    x = solver_.solveWithGuess(right_side, x).eval();
    return solver_.info() == Eigen::Success && x.allFinite();
  }

 private:
  Eigen::BiCGSTAB<Sparse, IncompleteLu> solver_;
};

/// The weights are rounded to single precision, so only a preconditioner can use it.
GraphLaplacian laplacian_of(const Sparse& matrix) {
  GraphLaplacian graph;
  graph.split = false;
  graph.halo.own = matrix.rows();
  graph.neighbours.reserve(matrix.nonZeros());
  graph.weights.reserve(matrix.nonZeros());
  for (int row = 0; row < matrix.rows(); ++row) {
    double sum = 0;
    for (Sparse::InnerIterator entry(matrix, row); entry; ++entry) {
      sum += entry.value();
      if (entry.col() == row) continue;
      graph.neighbours.push_back(entry.index());
      graph.weights.push_back(static_cast<float>(-entry.value()));
    }
    graph.diagonal.push_back(sum);
    graph.first.push_back(graph.neighbours.size());
  }
  return graph;
}

class ConjugateGradients final : public KrylovSolver {
 public:
  explicit ConjugateGradients(const Sparse& matrix)
      : matrix_(matrix), multigrid_(backend_, laplacian_of(matrix)) {}

  // What is left of the residual is a source of water, which transport would see.
  bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, int most_iterations) override {
    return conjugate_gradients(backend_, *this, multigrid_, right_side.data(), x.data(),
                               1e-13 * right_side.norm(), most_iterations)
        .converged;
  }

  // As a LinearOperator.
  const Halo& halo() { return multigrid_.matrix().halo(); }
  void apply(const double* x, double* y) const {
    Eigen::VectorXd::Map(y, matrix_.rows()).noalias() =
        matrix_ * Eigen::VectorXd::Map(x, matrix_.rows());
  }
  double dot(const double* a, const double* b) { return multigrid_.matrix().dot(a, b); }

 private:
  const Sparse& matrix_;
  HostBackend backend_;
  Multigrid<HostBackend> multigrid_;
};

}  // namespace

std::unique_ptr<KrylovSolver> make_bicgstab(const Sparse& matrix) {
  return std::make_unique<Bicgstab>(matrix);
}

std::unique_ptr<KrylovSolver> make_multigrid(const Sparse& matrix) {
  return std::make_unique<ConjugateGradients>(matrix);
}

}  // namespace poreweave::fem
