// Davies' activity coefficients at 25 °C. The formulas take numbers and expressions alike.
#pragma once

#include "core/portable.hpp"

namespace poreweave {

inline constexpr double standard_concentration = 1000;  // mol/m³
inline constexpr double ln_10 = 2.302585092994046;

/// ln γ / z² of an ion, at an ionic strength in mol/L, whose square root is given too.
template <class Number>
PW_CELL Number davies_ion(const Number& strength, const Number& root) {
  return -0.51 * ln_10 * (root / (1 + root) + -0.3 * strength);
}

/// ln γ of an uncharged solute, by Setschenow's law with PHREEQC's default.
template <class Number>
PW_CELL Number davies_neutral(const Number& strength) {
  return 0.1 * ln_10 * strength;
}

/// What a concentration adds to the ionic strength.
PW_CELL double ionic_weight(double charge) {
  return charge * charge / (2 * standard_concentration);
}

/// ln γ. `of_ion` is davies_ion at that strength.
PW_CELL double log_activity_coefficient(double charge, double strength, double of_ion) {
  return charge != 0 ? charge * charge * of_ion : davies_neutral(strength);
}

}  // namespace poreweave
