#include "cpu/sparse/krylov.hpp"

#include "core/parallel/status.hpp"
#include "cpu/sparse/incomplete_lu.hpp"
#include "numerics/backend/host_backend.hpp"
#include "numerics/linalg/bicgstab.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"

namespace poreweave::fem {
namespace {

/// Eigen's BiCGSTAB is not used, since it cannot fuse the preconditioner with the matrix product.
class Bicgstab final : public KrylovSolver {
 public:
  explicit Bicgstab(const Sparse& matrix) : matrix_(matrix) {}

  bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, double tolerance,
             int most_iterations) override {
    HostBackend backend;
    return bicgstab(backend, matrix_, right_side.data(), x.data(),
                    {tolerance * right_side.norm(), most_iterations})
        .converged;
  }

  [[nodiscard]] Sparse matrix() const override { return matrix_.matrix(); }

 private:
  IncompleteLu matrix_;
};

/// The graph's weights are rounded to single precision, so it can serve only as a preconditioner.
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
    return conjugate_gradients(backend_, *this, right_side.data(), x.data(),
                               {tolerance * right_side.norm(), most_iterations})
        .converged;
  }

  // The members of a KrylovOperator.
  using Value = double;
  [[nodiscard]] std::size_t rows() const { return matrix_.rows(); }
  [[nodiscard]] std::size_t size() const { return matrix_.rows(); }
  void precondition(const double* r, double* z) { multigrid_.precondition(r, z); }
  void multiply(const double* x, double* y) const {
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

std::unique_ptr<KrylovSolver> make_conjugate_gradients(Sparse& matrix, const Sparse& proxy) {
  return std::make_unique<ConjugateGradients>(matrix, proxy);
}

}  // namespace poreweave::fem
