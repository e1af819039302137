// A finite-element mesh as a subdomain.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave::fem {

std::unique_ptr<Subdomain> make_mesh_subdomain(const Problem& problem, const MeshSettings& settings,
                                               SubdomainState& state,
                                               const OverlapGeometry& overlap);

}  // namespace poreweave::fem
