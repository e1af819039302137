// Preconditioned iterative solves with a mesh's matrices. No result depends on the threads.
#pragma once

#include <memory>

#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

class KrylovSolver {
 public:
  virtual ~KrylovSolver() = default;
  /// Iterates from the guess in `x`. Returns whether |b - A x| fell below `tolerance` |b|.
  virtual bool solve(const Eigen::VectorXd& right_side, Eigen::VectorXd& x, double tolerance,
                     int most_iterations) = 0;
  [[nodiscard]] virtual Sparse matrix() const = 0;
};

/// BiCGSTAB (van der Vorst 1992) with ILU(0), for a step of transport. The rows of `matrix` should
/// be scaled to like sizes.
std::unique_ptr<KrylovSolver> make_bicgstab(const Sparse& matrix);
/// Conjugate gradients, preconditioned by aggregation multigrid (Notay 2010) on `proxy`, for
/// Darcy's flow. See assemble_laplacian. Leaves `matrix` empty.
std::unique_ptr<KrylovSolver> make_conjugate_gradients(Sparse& matrix, const Sparse& proxy);

}  // namespace poreweave::fem
