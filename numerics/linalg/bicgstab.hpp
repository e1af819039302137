// BiCGSTAB (van der Vorst 1992), preconditioned from the right, for a matrix without symmetry. Its
// preconditioner must be linear, and it keeps six vectors however long it takes.
#pragma once

#include <cmath>
#include <utility>

#include "core/parallel/status.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

/// Improves `x`, which has room for its ghosts, until the residual is at most the tolerance. Near a
/// breakdown it restarts, with the residual as its shadow.
template <VectorBackend Backend, InnerProductOperator System>
KrylovResult bicgstab(Backend& backend, System& system, const double* b, double* x,
                      const KrylovControls& controls) {
  constexpr double near_breakdown = 1e-14;  // the cosine of the residual and its shadow
  const std::size_t rows = system.rows();
  const auto vectors = backend.template array<double>(6 * system.size());
  const auto vector = [&](std::size_t k) { return vectors.data() + k * system.size(); };
  const auto [r, shadow, p, y, v, t] =
      std::array{vector(0), vector(1), vector(2), vector(3), vector(4), vector(5)};
  const auto norm = [&](const double* of) { return std::sqrt(system.dot(of, of)); };
  if (norm(x) > 0) system.multiply(x, r);
  axpby(backend, rows, {1, b, -1, r});
  double residual = norm(r);
  double shadow_norm = 0;
  double rho = 0;  // shadow·r
  for (int iteration = 0;; ++iteration) {
    allow_interruption();
    if (residual <= controls.tolerance || iteration == controls.max_iterations ||
        !std::isfinite(residual))
      return {iteration, residual, residual <= controls.tolerance};
    if (!(std::abs(rho) > near_breakdown * residual * shadow_norm)) {
      axpby(backend, rows, {1, r, 0, shadow});
      axpby(backend, rows, {1, r, 0, p});
      shadow_norm = residual;
      rho = residual * residual;
    }
    precondition_and_multiply(system, p, y, v);
    const double alpha = rho / system.dot(shadow, v);
    axpby(backend, rows, {alpha, y, 1, x});
    axpby(backend, rows, {-alpha, v, 1, r});
    residual = norm(r);
    if (residual <= controls.tolerance) continue;
    precondition_and_multiply(system, r, y, t);
    const double omega = system.dot(t, r) / system.dot(t, t);
    axpby(backend, rows, {omega, y, 1, x});
    axpby(backend, rows, {-omega, t, 1, r});
    residual = norm(r);
    if (residual <= controls.tolerance) continue;
    const double last = std::exchange(rho, system.dot(shadow, r));
    axpby(backend, rows, {-omega, v, 1, p});
    axpby(backend, rows, {1, r, rho / last * alpha / omega, p});
  }
}

}  // namespace poreweave
