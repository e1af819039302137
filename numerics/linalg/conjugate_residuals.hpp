// Restarted generalised conjugate residuals (Eisenstat, Elman and Schultz 1983), for a matrix
// without symmetry. The preconditioner may vary.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/parallel/status.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

/// Improves `x`, which has room for its ghosts, until the residual is at most the tolerance. It
/// keeps two vectors for each of `restart` iterations, and doubles that number, up to 100, whenever
/// they fail to halve the residual.
template <VectorBackend Backend, InnerProductOperator System>
KrylovResult conjugate_residuals(Backend& backend, System& system, const double* b, double* x,
                                 const KrylovControls& controls) {
  const double tolerance = controls.tolerance;
  int restart = controls.restart;
  const std::size_t rows = system.rows();
  auto r = backend.template array<double>(rows);
  std::vector<decltype(r)> directions;
  std::vector<decltype(r)> products;
  std::vector<double> squares;  // of the products
  double at_restart = 0;        // the residual
  system.multiply(x, r.data());
  axpby(backend, rows, {1, b, -1, r.data()});
  for (int iteration = 0, latest = 0;; ++iteration, ++latest) {
    allow_interruption();
    const double residual = std::sqrt(system.dot(r.data(), r.data()));
    if (residual <= tolerance || iteration == controls.max_iterations || !std::isfinite(residual))
      return {iteration, residual, residual <= tolerance};
    if (latest == restart && residual > at_restart / 2) restart = std::min(2 * restart, 100);
    if (latest == restart) latest = 0;
    if (latest == 0) at_restart = residual;
    if (latest == std::ssize(squares)) {
      squares.emplace_back();
      directions.push_back(backend.template array<double>(system.size()));
      products.push_back(backend.template array<double>(rows));
    }

    double* p = directions[latest].data();
    double* q = products[latest].data();
    precondition_and_multiply(system, r.data(), p, q);
    for (int k = 0; k < latest; ++k) {
      const double part = system.dot(q, products[k].data()) / squares[k];
      axpby(backend, rows, {-part, directions[k].data(), 1, p});
      axpby(backend, rows, {-part, products[k].data(), 1, q});
    }
    squares[latest] = system.dot(q, q);
    const double step = system.dot(q, r.data()) / squares[latest];
    axpby(backend, rows, {step, p, 1, x});
    axpby(backend, rows, {-step, q, 1, r.data()});
  }
}

}  // namespace poreweave
