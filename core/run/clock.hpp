// The steps that subdomains take together. A step of the problem has one, or with a Robin exchange
// as many as that needs.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

struct Clock {
  Clock(const Problem& of, const SubdomainState& state)
      : problem(of), exchanges(state.exchanges), step_share(state.step_share) {}

  const Problem& problem;
  int exchanges;      // in a step of the problem
  double step_share;  // see Problem::step_share

  [[nodiscard]] double step() const { return problem_step() / exchanges; }
  [[nodiscard]] double problem_step() const { return step_share * problem.step(); }
  /// After a number of its steps, which need not be whole.
  [[nodiscard]] double time(double count) const { return problem.time(count / exchanges); }
  /// Of one of its steps, for that many in one of the problem's.
  [[nodiscard]] int substeps(int given) const { return (given + exchanges - 1) / exchanges; }
};

}  // namespace poreweave
