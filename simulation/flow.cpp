#include "simulation/flow.hpp"

#include "core/flow/flow_problem.hpp"
#include "core/trace.hpp"
#include "coupling/flow_coupling.hpp"
#include "coupling/layout_overlap.hpp"
#include "cpu/fem/darcy.hpp"
#include "numerics/lbm/flow/subdomain.hpp"
#include "simulation/hosts.hpp"

namespace poreweave {

void update_flow(Problem& problem, const ComputeBackend& backend, FlowWork work,
                 std::vector<double>& interface_pressures) {
  const TraceRange range("flow");
  const Problem posed = flow_problem(problem);
  const Layout layout(posed);
  Subdomains subdomains;
  for (const SubdomainSettings& settings : posed.subdomains) {
    const LayoutOverlap neighbours(layout, subdomains.size());
    subdomains.push_back(
        is_elsewhere(settings) ? absent_flow_mesh()
        : settings.mesh() != nullptr
            ? fem::make_darcy_subdomain(posed, settings, neighbours)
            : make_stokes_subdomain(posed, settings, neighbours, backend.flow_engines));
  }
  FlowCoupling flow(layout, subdomains, interface_pressures);
  if (work == FlowWork::check) return;
  if (work == FlowWork::solve) flow.solve();
  flow.project();
  interface_pressures = flow.pressures();
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const auto solved = std::make_shared<SolvedFlow>(flow.subdomain(k).solution());
    solved->fluid_rates.resize(problem.boundaries.size());
    ranks::sum_in_place(solved->fluid_rates);
    problem.subdomains[k].flow = solved;
    auto* lattice = std::get_if<LatticeSettings>(&problem.subdomains[k].method);
    if (lattice != nullptr && work == FlowWork::solve) lattice->flow_staleness = 0;
  }
}

}  // namespace poreweave
