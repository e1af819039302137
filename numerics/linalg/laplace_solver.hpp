// Solves with a graph Laplacian on the host, by conjugate gradients with multigrid.
#pragma once

#include "numerics/linalg/host_backend.hpp"
#include "numerics/linalg/multigrid.hpp"

namespace poreweave {

class LaplaceSolver {
 public:
  explicit LaplaceSolver(GraphLaplacian matrix);
  LaplaceSolver(const LaplaceSolver&) = delete;
  LaplaceSolver& operator=(const LaplaceSolver&) = delete;

  /// Improves `x` until |b - A x| is at most `tolerance`, and gives the iterations taken. It comes
  /// back with its ghosts. Throws RunError if it cannot.
  int solve(std::span<const double> b, std::vector<double>& x, double tolerance);

 private:
  HostBackend backend_;
  Multigrid<HostBackend> multigrid_;
};

}  // namespace poreweave
