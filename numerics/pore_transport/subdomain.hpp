// A lattice as a subdomain, on whichever processor its engine runs.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/subdomain/subdomain.hpp"
#include "numerics/engines.hpp"

namespace poreweave {

/// The subdomain starts at the time after `step` coupling steps. It keeps references to the
/// problem, the run, the state and the overlap, and builds its engine when it is first prepared.
std::unique_ptr<Subdomain> make_lattice_subdomain(const TransportProblem& problem,
                                                  const RunConditions& run, LatticeState& state,
                                                  long step, const OverlapGeometry& overlap,
                                                  EngineFactory make_engine);

}  // namespace poreweave
