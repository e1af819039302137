#include "core/flow/flow_problem.hpp"

namespace poreweave {

Problem flow_problem(const Problem& transport) {
  Problem problem = transport;
  problem.end = 1;
  problem.steps = 1;
  problem.species = {{{"pressure", problem.fluid->origin}, 1 / problem.fluid->viscosity, 0, 0, {}}};
  problem.mechanism = {};
  problem.coupling = {};
  problem.seeks_pressure = true;
  for (Boundary& boundary : problem.boundaries) {
    boundary.values = {boundary.pressure.value_or(0)};
    if (boundary.type == BoundaryType::periodic) continue;
    boundary.type = boundary.pressure   ? BoundaryType::value
                    : boundary.velocity ? BoundaryType::flux
                                        : BoundaryType::wall;
  }
  for (SubdomainSettings& settings : problem.subdomains) {
    if (auto* lattice = std::get_if<LatticeSettings>(&settings.method)) {
      lattice->stencil = axis_stencil(problem.dimension);
      continue;
    }
    auto& mesh = std::get<MeshSettings>(settings.method);
    settings.flow = nullptr;
    for (int axis = 0; axis < 3; ++axis) {
      std::ranges::transform(mesh.permeability[axis], mesh.formation_factor[axis].begin(),
                             [](const Expression& permeability) { return 1 / permeability; });
    }
    std::ranges::fill(mesh.longitudinal_dispersivity, 0);
    std::ranges::fill(mesh.transverse_dispersivity, 0);
  }
  return problem;
}

}  // namespace poreweave
