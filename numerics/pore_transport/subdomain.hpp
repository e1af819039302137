// A lattice as a subdomain, on whichever processor its engine runs.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"
#include "numerics/engines.hpp"

namespace poreweave {

/// It starts after `step` coupling steps.
std::unique_ptr<Subdomain> make_lattice_subdomain(const Problem& problem,
                                                  const LatticeSettings& settings,
                                                  SubdomainState& state, long step,
                                                  const OverlapGeometry& overlap,
                                                  EngineFactory make_engine);

}  // namespace poreweave
