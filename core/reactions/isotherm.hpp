// Sorption at equilibrium, for either processor. A volume of fluid holds u dissolved and
// `capacity` f(u) sorbed. Below zero f is odd.
#pragma once

#include <cmath>
#include <cstdint>

#include "core/portable.hpp"

namespace poreweave {

struct Isotherm {
  /// f is u, uⁿ, or K u / (1 + K u).
  enum class Kind : std::uint8_t { linear, freundlich, langmuir };

  Kind kind = Kind::linear;
  double constant = 0;  // n or K

  bool operator==(const Isotherm&) const = default;

  [[nodiscard]] PW_CELL double sorbed(double u, double capacity) const {
    if (kind == Kind::freundlich) return capacity * ::copysign(::pow(::fabs(u), constant), u);
    return kind == Kind::linear ? capacity * u
                                : capacity * constant * u / (1 + constant * ::fabs(u));
  }

  /// du/d(total), from 0 to 1.
  [[nodiscard]] PW_CELL double slope(double u, double capacity) const {
    if (kind == Kind::linear || capacity == 0) return 1 / (1 + capacity);
    if (kind == Kind::freundlich)
      return 1 / (1 + capacity * constant * ::pow(::fabs(u), constant - 1));
    const double crowding = 1 + constant * ::fabs(u);
    return 1 / (1 + capacity * constant / (crowding * crowding));
  }

  /// The u at which both phases sum to `total`. A `guess` that is near saves time.
  [[nodiscard]] PW_CELL double dissolved(double total, double capacity, double guess = 0) const {
    if (kind == Kind::linear || capacity == 0) return total / (1 + capacity);
    const double size = ::fabs(total);
    if (kind == Kind::freundlich) return ::copysign(freundlich_root(size, capacity, guess), total);
    const double b = 1 + constant * (capacity - size);  // of K u² + b u = total
    const double root = ::sqrt(b * b + 4 * constant * size);
    return ::copysign(b > 0 ? 2 * size / (b + root) : (root - b) / (2 * constant), total);
  }

 private:
  /// Newton's method in ln u, in which the total is convex, so it falls to the root from above.
  [[nodiscard]] PW_CELL double freundlich_root(double total, double capacity, double guess) const {
    constexpr double near_step = 0.2;     // in ln u; a guess that needs a longer step is dropped
    constexpr double underflow = 1e-300;  // a smaller u would leave Newton's step no digits
    constexpr double last_step = 1e-8;    // in ln u; the error after it is its square, so rounding
    double u = guess;
    double step = guess > 0 ? newton_step(u, total, capacity) : 1;
    if (!(::fabs(step) < near_step)) {
      u = ::fmin(total, ::pow(total / capacity, 1 / constant));
      if (!(u > underflow)) return u;
      step = newton_step(u, total, capacity);
    }
    for (int iteration = 0; iteration < 50 && ::fabs(step) > last_step; ++iteration) {
      u *= ::exp(-step);
      step = newton_step(u, total, capacity);
    }
    return u - u * step;
  }

  [[nodiscard]] PW_CELL double newton_step(double u, double total, double capacity) const {
    const double on_solid = capacity * ::pow(u, constant);
    return (u + on_solid - total) / (u + constant * on_solid);
  }
};

}  // namespace poreweave
