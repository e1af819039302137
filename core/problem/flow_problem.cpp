#include "core/problem/flow_problem.hpp"

#include <algorithm>

#include "core/expression/sampled_field.hpp"

namespace poreweave {
namespace {

template <class Boundaries, class Visit>
void for_each_condition(Boundaries& boundaries, const Visit& visit) {
  for (auto& boundary : boundaries) {
    if (boundary.pressure) visit(*boundary.pressure);
    if (boundary.velocity) std::ranges::for_each(*boundary.velocity, visit);
    if (boundary.flow_rate) visit(*boundary.flow_rate);
    if (boundary.well) visit(boundary.well->rate);
    if (boundary.recharge) std::ranges::for_each(boundary.recharge->rates, visit);
  }
}

}  // namespace

std::vector<Expression> FlowProblem::time_terms() const {
  std::vector<Expression> terms;
  for_each_condition(boundaries, [&](const Expression& condition) {
    const SampledField parts(condition, {});
    terms.insert(terms.end(), parts.time_terms().begin(), parts.time_terms().end());
  });
  return terms;
}

FlowProblem FlowProblem::frozen_at(double t) const {
  FlowProblem frozen = *this;
  for_each_condition(frozen.boundaries, [&](Expression& condition) {
    if (!condition.varies_in_space()) (void)condition.checked(Point{}, t, Range::any);
    condition = condition.frozen_at(t);
  });
  return frozen;
}

bool conditions_differ(std::span<const Expression> time_terms, double before, double after) {
  return std::ranges::any_of(
      time_terms, [&](const Expression& term) { return term({}, before) != term({}, after); });
}

}  // namespace poreweave
