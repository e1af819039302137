// Restarted generalised conjugate residuals (Eisenstat, Elman and Schultz 1983), for a matrix
// without symmetry. The preconditioner may vary.
#pragma once

#include <algorithm>
#include <vector>

#include "core/parallel/status.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"

namespace poreweave {

/// As conjugate_gradients. It keeps two vectors for each of `restart` iterations, and doubles
/// that number, up to 100, whenever they fail to halve the residual.
template <VectorBackend Backend, LinearOperator Matrix, Preconditioner Inverse>
KrylovResult conjugate_residuals(Backend& backend, Matrix& matrix, Inverse& inverse,
                                 const double* b, double* x, double tolerance, int max_iterations,
                                 int restart) {
  const std::size_t rows = matrix.halo().own;
  auto r = backend.template array<double>(rows);
  std::vector<decltype(r)> directions;
  std::vector<decltype(r)> products;
  std::vector<double> squares;  // of the products
  double at_restart = 0;        // the residual
  matrix.apply(x, r.data());
  axpby(backend, rows, {1, b, -1, r.data()});
  for (int iteration = 0, latest = 0;; ++iteration, ++latest) {
    allow_interruption();
    const double residual = std::sqrt(matrix.dot(r.data(), r.data()));
    if (residual <= tolerance || iteration == max_iterations || !std::isfinite(residual))
      return {iteration, residual, residual <= tolerance};
    if (latest == restart && residual > at_restart / 2) restart = std::min(2 * restart, 100);
    if (latest == restart) latest = 0;
    if (latest == 0) at_restart = residual;
    if (latest == std::ssize(squares)) {
      squares.emplace_back();
      directions.push_back(backend.template array<double>(matrix.halo().size()));
      products.push_back(backend.template array<double>(rows));
    }

    double* p = directions[latest].data();
    double* q = products[latest].data();
    inverse.apply(r.data(), p);
    matrix.apply(p, q);
    for (int k = 0; k < latest; ++k) {
      const double part = matrix.dot(q, products[k].data()) / squares[k];
      axpby(backend, rows, {-part, directions[k].data(), 1, p});
      axpby(backend, rows, {-part, products[k].data(), 1, q});
    }
    squares[latest] = matrix.dot(q, q);
    const double step = matrix.dot(q, r.data()) / squares[latest];
    axpby(backend, rows, {step, p, 1, x});
    axpby(backend, rows, {-step, q, 1, r.data()});
  }
}

}  // namespace poreweave
