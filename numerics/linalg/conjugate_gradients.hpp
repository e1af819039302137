// Flexible conjugate gradients (Notay 2000), for a symmetric positive definite matrix. Each
// direction is made conjugate to the last one explicitly, so the preconditioner may vary.
#pragma once

#include <cmath>

#include "core/parallel/status.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

/// Improves `x`, which has room for its ghosts, until the residual is at most the tolerance.
template <VectorBackend Backend, InnerProductOperator System>
KrylovResult conjugate_gradients(Backend& backend, System& system, const double* b, double* x,
                                 const KrylovControls& controls) {
  const double tolerance = controls.tolerance;
  const std::size_t rows = system.rows();
  auto r = backend.template array<double>(rows);
  auto z = backend.template array<double>(system.size());
  auto p = backend.template array<double>(system.size());
  auto q = backend.template array<double>(rows);  // A p
  system.multiply(x, r.data());
  axpby(backend, rows, {1, b, -1, r.data()});
  double energy = 1;  // p·A p
  for (int iteration = 0;; ++iteration) {
    allow_interruption();
    const double residual = std::sqrt(system.dot(r.data(), r.data()));
    if (residual <= tolerance || iteration == controls.max_iterations || !std::isfinite(residual))
      return {iteration, residual, residual <= tolerance};
    system.precondition(r.data(), z.data());
    axpby(backend, rows, {1, z.data(), -system.dot(z.data(), q.data()) / energy, p.data()});
    system.multiply(p.data(), q.data());
    energy = system.dot(p.data(), q.data());
    const double step = system.dot(p.data(), r.data()) / energy;
    axpby(backend, rows, {step, p.data(), 1, x});
    axpby(backend, rows, {-step, q.data(), 1, r.data()});
  }
}

}  // namespace poreweave
