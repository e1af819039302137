// A lattice in the search for the steady flow.
#pragma once

#include "core/flow/flow_subdomain.hpp"
#include "numerics/lbm/flow/engine.hpp"

namespace poreweave {

/// `problem` is one of pressure; see flow_problem. It starts from `settings.flow`, if there is one.
std::unique_ptr<FlowSubdomain> make_stokes_subdomain(const Problem& problem,
                                                     const SubdomainSettings& settings,
                                                     const OverlapGeometry& overlap,
                                                     FlowEngineFactory make_engine);

}  // namespace poreweave
