#include "core/problem.hpp"

namespace poreweave {

void MeshSettings::adopt(const Upscaled& medium, int dimension) {
  adopted = medium;
  std::ranges::fill(porosity, medium.porosity);
  for (int axis = 0; axis < dimension; ++axis) {
    if (medium.formation_factor[axis])
      std::ranges::fill(formation_factor[axis], *medium.formation_factor[axis]);
    if (medium.permeability[axis])
      std::ranges::fill(permeability[axis], *medium.permeability[axis]);
  }
}

BoundaryKinds Problem::boundary_kinds() const {
  BoundaryKinds kinds{{}, coupling.exchange};
  for (const Boundary& boundary : boundaries) {
    const BoundaryKind kind = boundary.type == BoundaryType::wall       ? BoundaryKind::closed
                              : boundary.type == BoundaryType::value    ? BoundaryKind::dirichlet
                              : boundary.type == BoundaryType::periodic ? BoundaryKind::periodic
                                                                        : BoundaryKind::flux;
    kinds.outer.push_back({boundary, kind, boundary.declared});
  }
  return kinds;
}

Problem lattice_problem(std::shared_ptr<const Grid> grid) {
  Problem problem;
  problem.dimension = grid->dimension;
  problem.boundaries.resize(2UL * grid->dimension);
  SubdomainSettings& settings = problem.subdomains.emplace_back();
  settings.name = "image";
  settings.region = std::make_shared<Region>(grid->bounds, grid->dimension);
  settings.spacing = grid->spacing;
  settings.resolves_pores = settings.asynchronous = true;
  auto& lattice = settings.method.emplace<LatticeSettings>();
  lattice.stencil = axis_stencil(grid->dimension);
  lattice.grid = std::move(grid);
  return problem;
}

}  // namespace poreweave
