// The flow in a lattice's pores, as a subdomain: Stokes flow, or with inertia lattice Boltzmann.
#pragma once

#include "core/run/subdomain_state.hpp"
#include "numerics/pore_flow/lattice_flow.hpp"

namespace poreweave {

/// The subdomain starts from the state's last flow, if there is one, and serves for as long as the
/// state keeps its pores. All arguments but `permeability` must outlive it.
std::unique_ptr<FlowSubdomain> make_pore_flow_subdomain(const FlowProblem& problem,
                                                        const LatticeState& state,
                                                        const OverlapGeometry& overlap,
                                                        const PermeabilityAt& permeability,
                                                        const Engines& engines);

}  // namespace poreweave
