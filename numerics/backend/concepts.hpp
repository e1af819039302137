// What the iterative solvers ask of a back end, a matrix and a preconditioner. Vectors are pointers
// into the back end's memory: a rank's own entries, and then its ghosts.
#pragma once

#include "core/portable.hpp"
#include "core/ranks/halo.hpp"
#include "numerics/backend/backend.hpp"

namespace poreweave {

/// `dot` is over this rank's entries, and must add in the same order every time.
template <class B>
concept VectorBackend = ArrayBackend<B> && requires(B& backend, std::size_t count, double* x) {
  { backend.dot(count, x, x) } -> std::same_as<double>;
  { B::is_host } -> std::convertible_to<bool>;  // otherwise it has memory of its own
};

/// `sum` calls a term once for each index, in any order, and adds what it gives in a fixed order.
/// `require_memory` comes between the last allocation and the first pass.
template <class B>
concept SummingBackend =
    ArrayBackend<B> && requires(B& backend, std::size_t count, double (&term)(std::size_t)) {
      { backend.sum(count, &term) } -> std::same_as<double>;
      backend.require_memory();
    };

/// `apply(x, y)` sets y = A x, and may overwrite the ghosts of x. `dot` is over all ranks.
template <class A>
concept LinearOperator = requires(A& matrix, double* x) {
  { matrix.halo() } -> std::convertible_to<const Halo&>;
  matrix.apply(x, x);
  { matrix.dot(x, x) } -> std::same_as<double>;
};

/// `apply(r, z)` sets z to about A⁻¹ r. It need not be linear.
template <class M>
concept Preconditioner = requires(M& inverse, const double* r, double* z) { inverse.apply(r, z); };

inline constexpr std::size_t threaded_rows = 16384;

struct DotTerm {
  const double* a;
  const double* b;

  PW_CELL double operator()(std::size_t row) const { return a[row] * b[row]; }
};

/// y = a x + b y
struct AxpbyPass {
  double a;
  const double* x;
  double b;
  double* y;

  PW_CELL void operator()(std::size_t row) const { y[row] = a * x[row] + b * y[row]; }
};

template <VectorBackend Backend>
void axpby(Backend& backend, std::size_t rows, const AxpbyPass& pass) {
  backend.for_each(rows, pass, threaded_rows);
}

}  // namespace poreweave
