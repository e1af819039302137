// What the Krylov methods ask of a matrix and its preconditioner. Vectors are pointers into a back
// end's memory: this rank's rows, and then its ghosts.
#pragma once

#include "numerics/backend/concepts.hpp"

namespace poreweave {

/// A matrix with its preconditioner.
///
///   rows()               this rank's own entries of a vector
///   size()               those and its ghosts
///   multiply(x, y)       y = A x; it may overwrite the ghosts of x
///   precondition(r, z)   z ≈ A⁻¹ r; or both at once, as in precondition_and_multiply below
///
/// Each method says what more it needs.
template <class A>
concept KrylovOperator = requires(A& system, typename A::Value* x) {
  { system.rows() } -> std::convertible_to<std::size_t>;
  { system.size() } -> std::convertible_to<std::size_t>;
  system.multiply(x, x);
} && (requires(A& system, typename A::Value* x) { system.precondition(x, x); } ||
      requires(A& system, typename A::Value* x) { system.precondition_and_multiply(x, x, x); });

/// In double precision, with `dot` over all ranks.
template <class A>
concept InnerProductOperator = KrylovOperator<A> && requires(A& system, const double* x) {
  { system.dot(x, x) } -> std::same_as<double>;
};

/// z ≈ A⁻¹ r and q = A z. An operator that can do both in one sweep has a member of this name.
template <KrylovOperator A, class Value>
void precondition_and_multiply(A& system, const Value* r, Value* z, Value* q) {
  if constexpr (requires { system.precondition_and_multiply(r, z, q); }) {
    system.precondition_and_multiply(r, z, q);
  } else {
    system.precondition(r, z);
    system.multiply(z, q);
  }
}

/// Makes a KrylovOperator of a matrix and a preconditioner `inverse(r, z)`, which need not be
/// linear.
template <class Matrix, class Inverse>
struct Preconditioned {
  using Value = double;

  Matrix& matrix;
  Inverse inverse;

  [[nodiscard]] std::size_t rows() const { return matrix.rows(); }
  [[nodiscard]] std::size_t size() const { return matrix.size(); }
  void multiply(double* x, double* y) { matrix.multiply(x, y); }
  void precondition(const double* r, double* z) { inverse(r, z); }
  double dot(const double* a, const double* b) { return matrix.dot(a, b); }
};
template <class Matrix, class Inverse>
Preconditioned(Matrix&, Inverse) -> Preconditioned<Matrix, Inverse>;

struct KrylovControls {
  double tolerance = 0;  // of the Euclidean norm |b - A x|, absolute
  int max_iterations = 0;
  int restart = 0;  // see conjugate_residuals
};

struct KrylovResult {
  int iterations = 0;
  double residual = 0;  // |b - A x|, by the recurrence
  bool converged = false;
};

}  // namespace poreweave
