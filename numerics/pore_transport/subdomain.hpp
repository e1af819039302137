// A lattice as a subdomain, on whichever processor its engine runs.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/subdomain/subdomain.hpp"
#include "numerics/engines.hpp"

namespace poreweave {

/// It starts after `step` coupling steps.
std::unique_ptr<Subdomain> make_lattice_subdomain(const TransportProblem& problem,
                                                  const RunConditions& run, LatticeState& state,
                                                  long step, const OverlapGeometry& overlap,
                                                  EngineFactory make_engine);

}  // namespace poreweave
