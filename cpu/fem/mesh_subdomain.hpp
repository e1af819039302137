// A finite-element mesh as a subdomain.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave::fem {

/// Lagrange elements with SUPG in space, the θ-method in time, and algebraic flux correction for
/// the bounds. `problem`, `run` and `state` must outlive the result. Throws InputError.
std::unique_ptr<Subdomain> make_mesh_subdomain(const TransportProblem& problem,
                                               const RunConditions& run, MeshState& state,
                                               const OverlapGeometry& overlap);

}  // namespace poreweave::fem
