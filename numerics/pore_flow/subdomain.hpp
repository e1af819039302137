// The flow in a lattice's pores, as a subdomain: Stokes flow, or with inertia lattice Boltzmann.
#pragma once

#include "core/run/subdomain_state.hpp"
#include "numerics/pore_flow/lattice_flow.hpp"

namespace poreweave {

class StokesFlow;

class PoreFlowSubdomain : public FlowSubdomain {
 public:
  /// Its creeping flow, for JointFlow to solve. It is null if the flow has inertia.
  virtual StokesFlow* creeping_flow() = 0;
  /// Whether the creeping flow that has been solved is too fast to stand.
  [[nodiscard]] virtual bool needs_inertia() const = 0;
};

/// The subdomain starts from the state's last flow, if there is one, and serves for as long as the
/// state keeps its pores. All arguments but `permeability` must outlive it.
std::unique_ptr<PoreFlowSubdomain> make_pore_flow_subdomain(const FlowProblem& problem,
                                                            const LatticeState& state,
                                                            const OverlapGeometry& overlap,
                                                            const PermeabilityAt& permeability,
                                                            const Engines& engines);

}  // namespace poreweave
