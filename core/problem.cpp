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

Problem lattice_problem(std::shared_ptr<const Grid> grid) {
  Problem problem;
  problem.dimension = grid->dimension;
  problem.boundaries.resize(2UL * grid->dimension);
  SubdomainSettings& settings = problem.subdomains.emplace_back();
  settings.name = "image";
  settings.region = std::make_shared<Region>(grid->bounds, grid->dimension);
  settings.spacing = grid->spacing;
  auto& lattice = settings.method.emplace<LatticeSettings>();
  lattice.stencil = axis_stencil(grid->dimension);
  lattice.grid = std::move(grid);
  return problem;
}

}  // namespace poreweave
