// A mesh in the search for the steady flow: div(k/μ grad p) = 0, in the transport's own elements.
#pragma once

#include "core/flow/flow_subdomain.hpp"
#include "core/problem.hpp"

namespace poreweave::fem {

/// `problem` is one of pressure; see flow_problem.
std::unique_ptr<FlowSubdomain> make_darcy_subdomain(const Problem& problem,
                                                    const SubdomainSettings& settings,
                                                    const OverlapGeometry& overlap);

}  // namespace poreweave::fem
