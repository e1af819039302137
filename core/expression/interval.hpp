// Interval arithmetic: what an expression can come to over a box and a span of time. Unlike
// sampling, it misses no narrow feature. It may overstate the range.
#pragma once

#include "core/expression/expression.hpp"

namespace poreweave {

struct Interval {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;
  bool jumps = false;  // the expression may be discontinuous within the box or the span of time

  [[nodiscard]] double width() const { return high > low ? high - low : 0; }
  [[nodiscard]] double magnitude() const { return std::max(std::abs(low), std::abs(high)); }
};

/// An interval that holds every value of the code. `space` has the range of each input, by slot.
Interval enclose(std::span<const Instruction> code, std::span<const Interval> space,
                 const Interval& time);
Interval enclose(const Expression& expression, const Box& box, double from = 0, double to = 0);

}  // namespace poreweave
