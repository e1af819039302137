#include "simulation/flow_solver.hpp"

#include "core/trace.hpp"
#include "coupling/flow_coupling.hpp"
#include "coupling/layout_overlap.hpp"
#include "cpu/fem/darcy.hpp"
#include "numerics/lbm/flow/subdomain.hpp"
#include "simulation/hosts.hpp"

namespace poreweave {

FlowSolver::FlowSolver(const FlowProblem& problem, RunState& run, const ComputeBackend& backend)
    : problem_(problem),
      run_(run),
      backend_(backend),
      layout_(run.geometries()),
      subdomains_(run.subdomains.size()) {}

std::optional<double> FlowSolver::permeability_beside(std::size_t subdomain, const Point& at,
                                                      int axis) const {
  const auto coarse = layout_.holder(layout_.coarser(subdomain), at);
  if (!coarse || layout_[*coarse].resolves_pores) return std::nullopt;
  const Region& region = layout_.region(*coarse);
  const auto found = region.locate(at, 2 * layout_.tolerance());
  if (!found) return std::nullopt;
  const GroupField& permeability = run_.subdomains[*coarse].material.permeability[axis];
  return permeability[region.mesh().cells[found->cell].group].checked(at, 0, Range::positive);
}

void FlowSolver::build_missing() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    if (subdomains_[k]) continue;
    const SubdomainState& state = run_.subdomains[k];
    const LayoutOverlap overlap(layout_, k);
    if (state.is_elsewhere()) {
      subdomains_[k] = absent_flow_mesh();
    } else if (state.resolves_pores) {
      subdomains_[k] = make_pore_flow_subdomain(
          problem_, state, state.grid, state.flow ? state.flow->fields : FlowFields{}, overlap,
          [&](const Point& at, int axis) { return permeability_beside(k, at, axis); },
          backend_.flow_engines);
    } else {
      subdomains_[k] = fem::make_darcy_subdomain(problem_, state, state.material, overlap);
    }
  }
}

void FlowSolver::check() {
  build_missing();
  const FlowCoupling coupling(problem_, layout_, subdomains_, {});
}

void FlowSolver::find_flow(bool solves) {
  const TraceRange range("flow");
  build_missing();
  FlowCoupling coupling(problem_, layout_, subdomains_, run_.interface_pressures);
  if (solves) coupling.solve();
  coupling.project();
  run_.interface_pressures = coupling.pressures();
  run_.counters.flow_solves += solves ? 1 : 0;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const auto solved = std::make_shared<SolvedFlow>(subdomains_[k]->solution());
    solved->fluid_rates.resize(problem_.boundaries.size());
    ranks::sum_in_place(solved->fluid_rates);
    SubdomainState& state = run_.subdomains[k];
    state.flow = solved;
    if (solves) state.flow_staleness = 0;
    state.inflow_speed = coupling.inflow_speed(k);
    if (state.resolves_pores) subdomains_[k].reset();
  }
}

}  // namespace poreweave
