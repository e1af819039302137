// The range that a species' data allow it, by the maximum principle.
#pragma once

#include <cmath>

#include "core/portable.hpp"

namespace poreweave {

struct Bounds {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  double tolerance = 0;  // a value this far outside is left alone

  [[nodiscard]] bool limits() const { return low > -HUGE_VAL || high < HUGE_VAL; }
  /// How far a value is above `high`, or, as a negative number, below `low`. It is 0 between them.
  [[nodiscard]] PW_CELL double excess(double value) const {
    return value > high ? value - high : value < low ? value - low : 0;
  }
  [[nodiscard]] bool violated_by(double value) const { return std::abs(excess(value)) > tolerance; }
  /// The largest share of a change, up to 1, that takes a value no further outside.
  [[nodiscard]] double share(double value, double change) const {
    if (change == 0 || !violated_by(value + change)) return 1;
    return std::fmin(1, std::fmax(0, ((change > 0 ? high : low) - value) / change));
  }
  void include(double value) {
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  /// Widens the bounds to their sign alone, which is all that holds where solute can be
  /// concentrated or diluted.
  void keep_sign_only() {
    low = low >= 0 ? 0 : -HUGE_VAL;
    high = high <= 0 ? 0 : HUGE_VAL;
  }
};

}  // namespace poreweave
