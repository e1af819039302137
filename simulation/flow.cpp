#include "simulation/flow.hpp"

#include "core/flow/flow_problem.hpp"
#include "core/trace.hpp"
#include "coupling/flow_coupling.hpp"
#include "coupling/layout_overlap.hpp"
#include "cpu/fem/darcy.hpp"
#include "numerics/lbm/flow/subdomain.hpp"
#include "simulation/hosts.hpp"

namespace poreweave {

void update_flow(const Problem& problem, RunState& run, const ComputeBackend& backend,
                 FlowWork work) {
  const TraceRange range("flow");
  const Layout layout(run.geometries());
  FlowSubdomains subdomains;
  for (const SubdomainState& state : run.subdomains) {
    const LayoutOverlap overlap(layout, subdomains.size());
    const auto permeability = [&](const Point& at, int axis) -> std::optional<double> {
      const auto coarse = layout.holder(layout.coarser(subdomains.size()), at);
      if (!coarse || layout[*coarse].resolves_pores) return std::nullopt;
      const Region& region = layout.region(*coarse);
      const auto found = region.locate(at, 2 * layout.tolerance());
      if (!found) return std::nullopt;
      return run.subdomains[*coarse]
          .material.permeability[axis][region.mesh().cells[found->cell].group]
          .checked(at, 0, Range::positive);
    };
    subdomains.push_back(
        state.is_elsewhere() ? absent_flow_mesh()
        : !state.resolves_pores
            ? fem::make_darcy_subdomain(*problem.flow, state, state.material.permeability, overlap)
            : make_pore_flow_subdomain(*problem.flow, state, state.grid,
                                       state.flow ? state.flow->fields : FlowFields{}, overlap,
                                       permeability, backend.flow_engines));
  }
  FlowCoupling flow(*problem.flow, layout, subdomains, run.interface_pressures);
  if (work == FlowWork::check) return;
  if (work == FlowWork::solve) flow.solve();
  flow.project();
  run.interface_pressures = flow.pressures();
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const auto solved = std::make_shared<SolvedFlow>(subdomains[k]->solution());
    solved->fluid_rates.resize(problem.boundaries.size());
    ranks::sum_in_place(solved->fluid_rates);
    run.subdomains[k].flow = solved;
    if (work == FlowWork::solve) run.subdomains[k].flow_staleness = 0;
  }
}

}  // namespace poreweave
