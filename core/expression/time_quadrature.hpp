// Adaptive quadrature in time, for data that jump or pulse within a step.
#pragma once

#include "core/expression/expression.hpp"

namespace poreweave {

struct TimePoint {
  double t = 0;
  double weight = 0;  // a rule's weights sum to 1
};

/// A rule for the mean of these functions of time, and of what is made of them. It is empty if the
/// trapezoidal rule is good to 1% of each, and none jumps.
std::vector<TimePoint> time_quadrature(std::span<const Expression> terms, double from, double to);

inline double mean_of(const Expression& field, const Point& x, std::span<const TimePoint> rule) {
  double sum = 0;
  for (const auto& [t, weight] : rule) sum += weight * field(x, t);
  return sum;
}

/// Whether one of the functions jumps between the two times, or has a pulse that five samples miss.
bool is_abrupt(std::span<const Expression> terms, double from, double to);

}  // namespace poreweave
