// The steps that subdomains take together. A step of the problem has one, or with a Robin exchange
// as many as that needs.
#pragma once

#include "core/problem.hpp"

namespace poreweave {

struct Clock {
  const Problem& problem;
  int exchanges = 1;  // in a step of the problem

  [[nodiscard]] double step() const { return problem.step() / exchanges; }
  /// After a number of its steps, which need not be whole.
  [[nodiscard]] double time(double count) const { return problem.time(count / exchanges); }
  /// Of one of its steps, for that many in one of the problem's.
  [[nodiscard]] int substeps(int given) const { return (given + exchanges - 1) / exchanges; }
};

}  // namespace poreweave
