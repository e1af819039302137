// A finite-element mesh as a subdomain.
#pragma once

#include "core/problem.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave::fem {

std::unique_ptr<Subdomain> make_mesh_subdomain(const Problem& problem,
                                               const SubdomainSettings& settings,
                                               const OverlapGeometry& overlap);

}  // namespace poreweave::fem
