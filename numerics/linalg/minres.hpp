// Preconditioned MINRES (Paige and Saunders 1975), for a symmetric matrix that may be indefinite.
// Its recurrences are in single precision and the solution in double, so that restarts from the
// true residual are iterative refinement.
#pragma once

#include <cmath>

#include "numerics/linalg/krylov.hpp"
#include "numerics/linalg/quad.hpp"

namespace poreweave {

/// x += step w
struct StepPass {
  double step;
  const Quadf* w;
  Quad<double>* x;

  PW_CELL void operator()(std::size_t row) const { x[row] = x[row] + step * w[row].as<double>(); }
};

/// Both three-term recurrences, and the step that the last iteration found.
struct MinresPass {
  StepPass last;
  const Quadf* product;  // A z
  const Quadf* z;
  const Quadf* v;
  Quadf* older_v;
  Quadf* older_w;
  float of_z, of_v, of_older_v, of_w, of_older_w;

  PW_CELL void operator()(std::size_t row) const {
    older_v[row] = of_z * product[row] - of_v * v[row] - of_older_v * older_v[row];
    older_w[row] = of_z * z[row] - of_w * last.w[row] - of_older_w * older_w[row];
    last(row);
  }
};

/// A symmetric matrix with a fixed, positive definite preconditioner. Both calls give the inner
/// product of their two vectors, over all ranks, which costs them no second pass through memory.
template <class A>
concept SymmetricOperator = KrylovOperator<A> && requires(A& system, Quadf* x) {
  { system.multiply(x, x) } -> std::same_as<double>;
  { system.precondition(x, x) } -> std::same_as<double>;
};

template <ArrayBackend Backend>
class Minres {
 public:
  Minres(Backend& backend, const SymmetricOperator auto& system)
      : backend_(backend), rows_(system.rows()) {
    for (auto& vector : vectors_) vector = backend.template array<Quadf>(system.size());
  }

  /// The caller writes the residual here, and then calls `restart` and `iterate`.
  [[nodiscard]] Quadf* residual() { return vectors_[lanczos].data(); }
  /// Three vectors that are free until `restart`. The last is also free during each `precondition`.
  [[nodiscard]] std::array<Quadf*, 3> spare() {
    return {vectors_[older_lanczos].data(), z(), product()};
  }

  /// Gives the residual's norm, √(r·M r).
  double restart(SymmetricOperator auto& system) {
    return norm_ = precondition(system, residual());
  }

  /// Adds `scale` times the correction to x, until `done(norm of the residual)`.
  template <class Done>
  void iterate(SymmetricOperator auto& system, double scale, Quad<double>* x, const Done& done) {
    Quadf* v = residual();
    Quadf* older_v = vectors_[older_lanczos].data();
    Quadf* w = vectors_[direction].data();
    Quadf* older_w = vectors_[older_direction].data();
    // The vectors are stored without their normalising factors. Pairs are [older, newer].
    double norm = norm_;
    double older_inverse_norm = 0;
    std::array<double, 2> inverse_pivots{};
    std::array<double, 2> sines{};
    std::array<double, 2> cosines{1, 1};
    double rest = norm;
    double step = 0;
    do {
      const double diagonal = system.multiply(z(), product()) / (norm * norm);
      const auto single = [](double value) { return static_cast<float>(value); };
      backend_.for_each(rows_,
                        MinresPass{{step, w, x},
                                   product(),
                                   z(),
                                   v,
                                   older_v,
                                   older_w,
                                   single(1 / norm),
                                   single(diagonal / norm),
                                   single(norm * older_inverse_norm),
                                   single((sines[1] * diagonal + cosines[0] * cosines[1] * norm) *
                                          inverse_pivots[1]),
                                   single(sines[0] * norm * inverse_pivots[0])},
                        threaded_rows);
      std::swap(v, older_v);
      std::swap(w, older_w);
      const double rotated = cosines[1] * diagonal - cosines[0] * sines[1] * norm;
      older_inverse_norm = 1 / norm;
      norm = precondition(system, v);
      const double pivot = std::hypot(rotated, norm);
      inverse_pivots = {inverse_pivots[1], pivot > 0 ? 1 / pivot : 0};
      cosines = {cosines[1], rotated * inverse_pivots[1]};
      sines = {sines[1], norm * inverse_pivots[1]};
      step = scale * cosines[1] * rest * inverse_pivots[1];
      rest *= -sines[1];
    } while (!done(std::abs(rest)) && norm > 0);
    backend_.for_each(rows_, StepPass{step, w, x}, threaded_rows);
  }

 private:
  enum Vector : std::uint8_t {
    lanczos,
    older_lanczos,
    direction,
    older_direction,
    preconditioned,
    multiplied
  };

  Quadf* z() { return vectors_[preconditioned].data(); }
  Quadf* product() { return vectors_[multiplied].data(); }

  double precondition(SymmetricOperator auto& system, Quadf* v) {
    const double square = system.precondition(v, z());
    return square < 0 ? 0 : std::sqrt(square);
  }

  Backend& backend_;
  std::size_t rows_;
  std::array<typename Backend::template Array<Quadf>, 6> vectors_;
  double norm_ = 0;
};

}  // namespace poreweave
