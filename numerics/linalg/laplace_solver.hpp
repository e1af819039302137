// Solves with a graph Laplacian, by conjugate gradients with multigrid.
#pragma once

#include "numerics/linalg/laplace_engine.hpp"

namespace poreweave {

class LaplaceSolver {
 public:
  explicit LaplaceSolver(GraphLaplacian matrix,
                         const LaplaceEngineFactory& make_engine = host_laplace_engines());

  /// Improves `x` until |b - A x| is at most `tolerance`, and gives the iterations taken. An empty
  /// `x` starts from zero, and `x` comes back with its ghosts. Throws RunError if it does not
  /// converge.
  int solve(std::span<const double> b, std::vector<double>& x, double tolerance);

 private:
  Halo halo_;
  std::unique_ptr<LaplaceEngine> engine_;
};

}  // namespace poreweave
