// A lattice as a subdomain, on whichever processor its engine runs.
#pragma once

#include "core/subdomain/subdomain.hpp"
#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

std::unique_ptr<Subdomain> make_lattice_subdomain(const Problem& problem,
                                                  const SubdomainSettings& settings,
                                                  const OverlapGeometry& overlap,
                                                  EngineFactory make_engine);

/// The numbering of a lattice subdomain's unknowns.
Topology topology_of(const SubdomainSettings& settings);

}  // namespace poreweave
