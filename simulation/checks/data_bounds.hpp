// The bounds that a run's data set on each species, by the maximum principle. They only widen as
// the run goes on, and never look past its present step. All ranks call these together.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// Takes in the fields as they are now: at the start, and after one was set.
void include_fields(const Problem& problem, const Subdomains& subdomains, RunState& run);

/// Takes in the boundary values, sources and reactions of the coming step.
void include_next_step(const Problem& problem, const Subdomains& subdomains, RunState& run);

}  // namespace poreweave
