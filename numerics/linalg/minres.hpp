// Preconditioned MINRES (Paige and Saunders 1975), for a symmetric matrix that may be indefinite.
// Its recurrences are in single precision and the solution in double, so that restarts from the
// true residual are iterative refinement.
#pragma once

#include <cmath>

#include "numerics/backend/concepts.hpp"
#include "numerics/linalg/quad.hpp"

namespace poreweave {

/// x += step w
struct StepPass {
  double step;
  const Quadf* w;
  Quad<double>* x;

  PW_CELL void operator()(std::size_t row) const { x[row] = x[row] + step * w[row].as<double>(); }
};

/// The three-term recurrences of the Lanczos vectors v and the directions w, where z = M v.
struct Recurrences {
  float of_z, of_v, of_older_v, of_w, of_older_w;

  template <class Value>
  [[nodiscard]] PW_CELL Value next_v(const Value& product, const Value& v,
                                     const Value& older_v) const {
    return of_z * product - of_v * v - of_older_v * older_v;
  }
  template <class Value>
  [[nodiscard]] PW_CELL Value next_w(const Value& z, const Value& w, const Value& older_w) const {
    return of_z * z - of_w * w - of_older_w * older_w;
  }
};

/// Both recurrences, and the step that the last iteration found.
struct MinresPass {
  StepPass last;
  const Quadf* product;  // A z
  const Quadf* z;
  const Quadf* v;
  Quadf* older_v;
  Quadf* older_w;
  Recurrences factors;

  PW_CELL void operator()(std::size_t row) const {
    older_v[row] = factors.next_v(product[row], v[row], older_v[row]);
    older_w[row] = factors.next_w(z[row], last.w[row], older_w[row]);
    last(row);
  }
};

/// A vector whose rows lie in a back end's memory. Its border lies on the host, and may be empty;
/// see border.hpp.
template <class Real>
struct Bordered {
  Quad<Real>* rows;
  std::span<double> border;
};

/// A symmetric matrix with a fixed, positive definite preconditioner. `rows` and `size` are as in
/// KrylovOperator. `multiply` and `precondition` give the inner product of their two vectors, over
/// all ranks, which costs them no second pass through memory.
template <class A>
concept SymmetricOperator = requires(A& system, Bordered<float> x) {
  { system.rows() } -> std::convertible_to<std::size_t>;
  { system.size() } -> std::convertible_to<std::size_t>;
  { system.border_size() } -> std::convertible_to<std::size_t>;
  { system.multiply(x, x) } -> std::same_as<double>;
  { system.precondition(x, x) } -> std::same_as<double>;
};

template <ArrayBackend Backend>
class Minres {
 public:
  Minres(Backend& backend, const SymmetricOperator auto& system)
      : backend_(backend), rows_(system.rows()) {
    for (auto& vector : vectors_) vector = backend.template array<Quadf>(system.size());
    borders_.fill(std::vector<double>(system.border_size()));
  }

  /// The caller writes the residual here, and then calls `restart` and `iterate`.
  [[nodiscard]] Bordered<float> residual() { return vector(lanczos); }
  /// Three vectors that are free until `restart`. The last is also free during each `precondition`.
  [[nodiscard]] std::array<Quadf*, 3> spare() {
    return {vector(older_lanczos).rows, vector(preconditioned).rows, vector(multiplied).rows};
  }

  /// Gives the residual's norm, √(r·M r).
  double restart(SymmetricOperator auto& system) {
    return norm_ = precondition(system, residual());
  }

  /// Adds `scale` times the correction to x, until `done(norm of the residual)`.
  template <class Done>
  void iterate(SymmetricOperator auto& system, double scale, Bordered<double> x, const Done& done) {
    const Bordered<float> z = vector(preconditioned);
    const Bordered<float> product = vector(multiplied);
    Bordered<float> v = residual();
    Bordered<float> older_v = vector(older_lanczos);
    Bordered<float> w = vector(direction);
    Bordered<float> older_w = vector(older_direction);
    // The vectors are stored without their normalising factors. Pairs are [older, newer].
    double norm = norm_;
    double older_inverse_norm = 0;
    std::array<double, 2> inverse_pivots{};
    std::array<double, 2> sines{};
    std::array<double, 2> cosines{1, 1};
    double rest = norm;
    double step = 0;
    do {
      const double diagonal = system.multiply(z, product) / (norm * norm);
      const auto single = [](double value) { return static_cast<float>(value); };
      const Recurrences factors{
          single(1 / norm), single(diagonal / norm), single(norm * older_inverse_norm),
          single((sines[1] * diagonal + cosines[0] * cosines[1] * norm) * inverse_pivots[1]),
          single(sines[0] * norm * inverse_pivots[0])};
      backend_.for_each(rows_,
                        MinresPass{{step, w.rows, x.rows},
                                   product.rows,
                                   z.rows,
                                   v.rows,
                                   older_v.rows,
                                   older_w.rows,
                                   factors},
                        threaded_rows);
      for (std::size_t k = 0; k < x.border.size(); ++k) {
        older_v.border[k] = factors.next_v(product.border[k], v.border[k], older_v.border[k]);
        older_w.border[k] = factors.next_w(z.border[k], w.border[k], older_w.border[k]);
        x.border[k] += step * w.border[k];
      }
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
    backend_.for_each(rows_, StepPass{step, w.rows, x.rows}, threaded_rows);
    for (std::size_t k = 0; k < x.border.size(); ++k) x.border[k] += step * w.border[k];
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

  Bordered<float> vector(Vector which) { return {vectors_[which].data(), borders_[which]}; }

  double precondition(SymmetricOperator auto& system, Bordered<float> v) {
    const double square = system.precondition(v, vector(preconditioned));
    return square < 0 ? 0 : std::sqrt(square);
  }

  Backend& backend_;
  std::size_t rows_;
  std::array<typename Backend::template Array<Quadf>, 6> vectors_;
  std::array<std::vector<double>, 6> borders_;
  double norm_ = 0;
};

}  // namespace poreweave
