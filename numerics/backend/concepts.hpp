// What the iterative solvers ask of a back end. Vectors are pointers
// into the back end's memory: a rank's own entries, and then its ghosts.
#pragma once

#include "core/portable.hpp"
#include "core/ranks/halo.hpp"
#include "numerics/backend/backend.hpp"

namespace poreweave {

/// `dot(count, a, b)` is the inner product of this rank's first `count` entries. It waits for its
/// result, and must add in the same order every time.
template <class B>
concept VectorBackend = ArrayBackend<B> && requires(B& backend, std::size_t count, double* x) {
  { backend.dot(count, x, x) } -> std::same_as<double>;
  { B::is_host } -> std::convertible_to<bool>;  // otherwise it has memory of its own
};

/// `sum(count, term)` calls the term once for each index, in any order, and adds the results in a
/// fixed order. `require_memory` comes between an engine's last allocation and its first pass: it
/// throws if a device had no room for the arrays, which are then null.
template <class B>
concept SummingBackend =
    ArrayBackend<B> && requires(B& backend, std::size_t count, double (&term)(std::size_t)) {
      { backend.sum(count, &term) } -> std::same_as<double>;
      backend.require_memory();
    };

/// A pass over fewer rows of a matrix stays on one of the host's threads.
inline constexpr std::size_t threaded_rows = 16384;

struct DotTerm {
  const double* a;
  const double* b;

  PW_CELL double operator()(std::size_t row) const { return a[row] * b[row]; }
};

/// y = a x + b y
template <class Number, class Value>
struct LinearCombination {
  Number a;
  const Value* x;
  Number b;
  Value* y;

  PW_CELL void operator()(std::size_t row) const { y[row] = a * x[row] + b * y[row]; }
};
using AxpbyPass = LinearCombination<double, double>;

template <VectorBackend Backend>
void axpby(Backend& backend, std::size_t rows, const AxpbyPass& pass) {
  backend.for_each(rows, pass, threaded_rows);
}

}  // namespace poreweave
