#include "cpu/sparse/krylov.hpp"

#include "core/parallel/status.hpp"
#include "cpu/sparse/incomplete_lu.hpp"
#include "numerics/backend/host_backend.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"

namespace poreweave::fem {
namespace {

/// Van der Vorst (1992), preconditioned from the right. Eigen's cannot fuse that with the product.
class Bicgstab final : public KrylovSolver {
 public:
  explicit Bicgstab(const Sparse& matrix) : matrix_(matrix) {}

  bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, double tolerance,
             int most_iterations) override {
    const double enough = tolerance * right_side.norm();
    Eigen::VectorXd r = right_side;
    if (!x.isZero(0)) r -= matrix_.times(x);
    Eigen::VectorXd shadow = r;
    Eigen::VectorXd p = r;
    Eigen::VectorXd y;
    Eigen::VectorXd v;
    Eigen::VectorXd t;
    double rho = r.squaredNorm();
    if (std::sqrt(rho) <= enough) return true;
    for (int iteration = 0; iteration < most_iterations && std::isfinite(rho); ++iteration) {
      allow_interruption();
      matrix_.precondition(p, y, v);
      const double alpha = rho / shadow.dot(v);
      x += alpha * y;
      r -= alpha * v;
      if (r.norm() <= enough) return true;
      matrix_.precondition(r, y, t);
      const double omega = t.dot(r) / t.squaredNorm();
      x += omega * y;
      r -= omega * t;
      const double left = r.norm();
      if (left <= enough) return true;
      const double last = std::exchange(rho, shadow.dot(r));
      p = r + rho / last * alpha / omega * (p - omega * v);
      if (std::abs(rho) > 1e-14 * left * shadow.norm()) continue;
      p = shadow = r;  // a breakdown is near
      rho = left * left;
    }
    return false;
  }

  [[nodiscard]] Sparse matrix() const override { return matrix_.matrix(); }

 private:
  IncompleteLu matrix_;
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
  ConjugateGradients(Sparse& matrix, const Sparse& proxy)
      : multigrid_(backend_, laplacian_of(proxy)) {
    matrix_.swap(matrix);
  }

  [[nodiscard]] Sparse matrix() const override { return matrix_; }

  bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, double tolerance,
             int most_iterations) override {
    return conjugate_gradients(backend_, *this, multigrid_, right_side.data(), x.data(),
                               tolerance * right_side.norm(), most_iterations)
        .converged;
  }

  // As a LinearOperator.
  const Halo& halo() { return multigrid_.matrix().halo(); }
  void apply(const double* x, double* y) const {
    add_product(Eigen::VectorXd::Map(y, matrix_.rows()).setZero(), matrix_,
                Eigen::VectorXd::Map(x, matrix_.rows()));
  }
  double dot(const double* a, const double* b) { return multigrid_.matrix().dot(a, b); }

 private:
  Sparse matrix_;
  HostBackend backend_;
  LaplaceMultigrid<HostBackend> multigrid_;
};

}  // namespace

std::unique_ptr<KrylovSolver> make_bicgstab(const Sparse& matrix) {
  return std::make_unique<Bicgstab>(matrix);
}

std::unique_ptr<KrylovSolver> make_multigrid(Sparse& matrix, const Sparse& proxy) {
  return std::make_unique<ConjugateGradients>(matrix, proxy);
}

}  // namespace poreweave::fem
