// Navier-Stokes flow in a lattice, as a subdomain.
#pragma once

#include "core/subdomain/geometry.hpp"
#include "numerics/lbm/flow/pore_flow.hpp"

namespace poreweave {

/// `start` may be empty.
std::unique_ptr<FlowSubdomain> make_pore_flow_subdomain(
    const FlowProblem& problem, const SubdomainGeometry& geometry,
    const std::shared_ptr<const Grid>& grid, FlowFields start, const OverlapGeometry& overlap,
    const PermeabilityAt& permeability, FlowEngineFactory make_engine);

}  // namespace poreweave
