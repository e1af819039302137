#include "numerics/linalg/laplace_solver.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"

namespace poreweave {

LaplaceSolver::LaplaceSolver(GraphLaplacian matrix) : multigrid_(backend_, std::move(matrix)) {}

int LaplaceSolver::solve(std::span<const double> b, std::vector<double>& x, double tolerance) {
  constexpr int max_iterations = 500;
  LaplaceOperator<HostBackend>& matrix = multigrid_.matrix();
  x.resize(matrix.halo().size());
  const KrylovResult result = conjugate_gradients(backend_, matrix, multigrid_, b.data(), x.data(),
                                                  tolerance, max_iterations);
  if (!result.converged) {
    throw RunError(
        fmt::format("Laplace's equation in the pores did not converge: after {} iterations its "
                    "residual is {:.2g} times too large",
                    result.iterations, result.residual / tolerance));
  }
  matrix.halo().fill(x);
  return result.iterations;
}

}  // namespace poreweave
