#include "numerics/linalg/laplace_solver.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {

LaplaceSolver::LaplaceSolver(GraphLaplacian matrix, const LaplaceEngineFactory& make_engine)
    : halo_(matrix.halo), engine_(make_engine(std::move(matrix), std::nullopt)) {}

int LaplaceSolver::solve(std::span<const double> b, std::vector<double>& x, double tolerance) {
  constexpr int max_iterations = 500;
  x.resize(halo_.size());
  const KrylovResult result = engine_->solve(b, x, {tolerance, max_iterations});
  if (!result.converged) {
    throw RunError(
        fmt::format("Laplace's equation in the pores did not converge: after {} iterations its "
                    "residual is {:.2g} times too large",
                    result.iterations, result.residual / tolerance));
  }
  halo_.fill(x);
  return result.iterations;
}

}  // namespace poreweave
