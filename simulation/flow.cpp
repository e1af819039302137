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
  const Layout layout({problem.subdomains.begin(), problem.subdomains.end()});
  FlowSubdomains subdomains;
  for (const SubdomainSettings& settings : problem.subdomains) {
    const LayoutOverlap overlap(layout, subdomains.size());
    const auto permeability = [&](const Point& at, int axis) -> std::optional<double> {
      const auto coarse = layout.holder(layout.coarser(subdomains.size()), at);
      const MeshSettings* mesh = coarse ? problem.subdomains[*coarse].mesh() : nullptr;
      if (mesh == nullptr) return std::nullopt;
      const Region& region = layout.region(*coarse);
      const auto found = region.locate(at, 2 * layout.tolerance());
      if (!found) return std::nullopt;
      return mesh->permeability[axis][region.mesh().cells[found->cell].group].checked(
          at, 0, Range::positive);
    };
    subdomains.push_back(
        is_elsewhere(settings) ? absent_flow_mesh()
        : settings.mesh() != nullptr
            ? fem::make_darcy_subdomain(*problem.flow, settings, settings.mesh()->permeability,
                                        overlap)
            : make_pore_flow_subdomain(*problem.flow, settings, settings.lattice()->grid,
                                       settings.flow ? settings.flow->fields : FlowFields{},
                                       overlap, permeability, backend.flow_engines));
  }
  FlowCoupling flow(*problem.flow, layout, subdomains, interface_pressures);
  if (work == FlowWork::check) return;
  if (work == FlowWork::solve) flow.solve();
  flow.project();
  interface_pressures = flow.pressures();
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const auto solved = std::make_shared<SolvedFlow>(subdomains[k]->solution());
    solved->fluid_rates.resize(problem.boundaries.size());
    ranks::sum_in_place(solved->fluid_rates);
    problem.subdomains[k].flow = solved;
    auto* lattice = std::get_if<LatticeSettings>(&problem.subdomains[k].method);
    if (lattice != nullptr && work == FlowWork::solve) lattice->flow_staleness = 0;
  }
}

}  // namespace poreweave
