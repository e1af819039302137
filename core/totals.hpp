// Sums and extremes of a field, in a form that any reduction can combine.
#pragma once

#include <cmath>

#include "core/portable.hpp"

namespace poreweave {

struct Totals {
  double mass = 0;
  double absolute_mass = 0;  // of |u|: the scale of a field that changes sign
  double min = HUGE_VAL;
  double max = -HUGE_VAL;

  /// One value that stands for `volume`. A value that is not finite shows in `mass`.
  PW_CELL static Totals of(double value, double volume) {
    return {volume * value, volume * ::fabs(value), value, value};
  }

  PW_CELL Totals operator+(const Totals& other) const {
    return {mass + other.mass, absolute_mass + other.absolute_mass,
            other.min < min ? other.min : min, other.max > max ? other.max : max};
  }
};

}  // namespace poreweave
