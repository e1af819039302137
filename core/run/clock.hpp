// The run's clock. Its ticks are the exchanges, which all subdomains take together. A step of the
// problem has one, or as many as a Robin exchange or moving walls need.
#pragma once

#include "core/problem/timeline.hpp"

namespace poreweave {

struct Clock {
  const Timeline* timeline = nullptr;
  int exchanges = 1;      // in a step of the problem
  double step_share = 1;  // of the present step; see Timeline::step_share

  bool operator==(const Clock&) const = default;

  /// The length of an exchange.
  [[nodiscard]] double step() const { return problem_step() / exchanges; }
  [[nodiscard]] double problem_step() const { return step_share * timeline->step(); }
  /// The time after a number of exchanges, which need not be whole.
  [[nodiscard]] double time(double count) const { return timeline->time(count / exchanges); }
  /// The substeps of an exchange, for at least `given` in a step of the problem.
  [[nodiscard]] int substeps(int given) const { return (given + exchanges - 1) / exchanges; }
};

}  // namespace poreweave
