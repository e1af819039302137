// Darcy's flow in a mesh, -div((k/μ) grad p) = w, on the same elements as transport.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/problem/material.hpp"
#include "core/solver_choice.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "core/subdomain/geometry.hpp"
#include "core/subdomain/overlap_geometry.hpp"

namespace poreweave::fem {

/// Galerkin's method for the pressure, solved by Cholesky or by conjugate gradients with multigrid,
/// as `choice` says. `problem`, `geometry` and `material` must outlive the result.
std::unique_ptr<FlowSubdomain> make_darcy_subdomain(const FlowProblem& problem,
                                                    const SubdomainGeometry& geometry,
                                                    const Material& material,
                                                    const SolverChoice& choice,
                                                    const OverlapGeometry& overlap);

}  // namespace poreweave::fem
