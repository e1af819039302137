// Flexible conjugate gradients (Notay 2000), for a symmetric positive definite matrix. Each
// direction is made conjugate to the last one explicitly, so the preconditioner may vary.
#pragma once

#include <cmath>

#include "core/parallel/status.hpp"
#include "numerics/backend/concepts.hpp"

namespace poreweave {

struct KrylovControls {
  double tolerance = 0;  // of |b - A x|
  int max_iterations = 0;
  int restart = 0;  // see conjugate_residuals
};

struct KrylovResult {
  int iterations = 0;
  double residual = 0;  // |b - A x|, by the recurrence
  bool converged = false;
};

/// Improves `x`, which has room for its ghosts, until the residual is at most `tolerance`.
template <VectorBackend Backend, LinearOperator Matrix, Preconditioner Inverse>
KrylovResult conjugate_gradients(Backend& backend, Matrix& matrix, Inverse& inverse,
                                 const double* b, double* x, double tolerance, int max_iterations) {
  const std::size_t rows = matrix.halo().own;
  auto r = backend.template array<double>(rows);
  auto z = backend.template array<double>(matrix.halo().size());
  auto p = backend.template array<double>(matrix.halo().size());
  auto q = backend.template array<double>(rows);  // A p
  matrix.apply(x, r.data());
  axpby(backend, rows, {1, b, -1, r.data()});
  double energy = 1;  // p·A p
  for (int iteration = 0;; ++iteration) {
    allow_interruption();
    const double residual = std::sqrt(matrix.dot(r.data(), r.data()));
    if (residual <= tolerance || iteration == max_iterations || !std::isfinite(residual))
      return {iteration, residual, residual <= tolerance};
    inverse.apply(r.data(), z.data());
    axpby(backend, rows, {1, z.data(), -matrix.dot(z.data(), q.data()) / energy, p.data()});
    matrix.apply(p.data(), q.data());
    energy = matrix.dot(p.data(), q.data());
    const double step = matrix.dot(p.data(), r.data()) / energy;
    axpby(backend, rows, {step, p.data(), 1, x});
    axpby(backend, rows, {-step, q.data(), 1, r.data()});
  }
}

}  // namespace poreweave
