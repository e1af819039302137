// The run's clock. Its ticks are the exchanges, which all subdomains take together. A step of the
// problem has one, or as many as a Robin exchange or moving walls need.
#pragma once

#include "core/problem/timeline.hpp"

namespace poreweave {

struct Clock {
  const Timeline* timeline = nullptr;
  int exchanges = 1;      // the number in one step of the problem
  double step_share = 1;  // the present step's length over a whole one's; see Timeline

  bool operator==(const Clock&) const = default;

  /// The length of an exchange.
  [[nodiscard]] double step() const { return problem_step() / exchanges; }
  [[nodiscard]] double problem_step() const { return step_share * timeline->step(); }
  /// The time after a number of exchanges, which need not be whole.
  [[nodiscard]] double time(double count) const { return timeline->time(count / exchanges); }
  /// The number of substeps in an exchange, so that a step of the problem has at least `given`.
  [[nodiscard]] int substeps(int given) const { return (given + exchanges - 1) / exchanges; }
};

}  // namespace poreweave
