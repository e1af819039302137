// The kinds of a mesh's matrices, and the algorithm that solves with each.
#pragma once

#include <cstdint>

namespace poreweave::fem {

/// The kind decides the algorithm:
///
///   kind             direct     iterative
///   step             LU         BiCGSTAB with ILU(0)
///   symmetric_step   Cholesky   BiCGSTAB with ILU(0)
///   laplacian        Cholesky   conjugate gradients with multigrid
enum class MatrixKind : std::uint8_t { step, symmetric_step, laplacian };

/// The algorithm's name, as the plan and the summary give it.
inline const char* solver_name(MatrixKind kind, bool iterative) {
  if (iterative)
    return kind == MatrixKind::laplacian ? "CG with multigrid" : "BiCGSTAB with ILU(0)";
  return kind == MatrixKind::step ? "LU" : "Cholesky";
}

}  // namespace poreweave::fem
