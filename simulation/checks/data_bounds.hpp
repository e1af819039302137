// The bounds that a run's data set on each species, by the maximum principle. They only widen as
// the run goes on. They look to the end of the coming step, or with a lattice half a step further.
// All ranks call these together.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// Widens `run.limits` to the present fields and boundary values. Call it at the start, and after a
/// field was set, once `run.balances` are up to date.
void include_fields(const Problem& problem, const Subdomains& subdomains, RunState& run);

/// Before each step: widens `run.limits` by the step's boundary values, sources and reactions.
void include_next_step(const Problem& problem, const Subdomains& subdomains, RunState& run);

}  // namespace poreweave
