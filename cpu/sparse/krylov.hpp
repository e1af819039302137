// Preconditioned iterative solves with a mesh's matrices. No result depends on the threads.
#pragma once

#include <memory>

#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

class KrylovSolver {
 public:
  virtual ~KrylovSolver() = default;
  /// Improves `x`, and says whether its residual came below that share of the right side.
  virtual bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, double tolerance,
                     int most_iterations) = 0;
  [[nodiscard]] virtual Sparse matrix() const = 0;
};

/// BiCGSTAB with ILU(0), for a step of transport. Its rows should be of like size.
std::unique_ptr<KrylovSolver> make_bicgstab(const Sparse& matrix);
/// Conjugate gradients with aggregation multigrid on the `proxy`, for Darcy's flow. It takes the
/// matrix over.
std::unique_ptr<KrylovSolver> make_conjugate_gradients(Sparse& matrix, const Sparse& proxy);

}  // namespace poreweave::fem
