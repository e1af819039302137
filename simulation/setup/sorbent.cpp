#include "simulation/setup/sorbent.hpp"

#include "core/grid/topology.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {
namespace {

double porosity_of(const SubdomainState& lattice) {
  const Topology topology = lattice.topology();
  double cells = 0;
  topology.for_each_node(
      [&](int /*node*/, const Index3& site) { cells += topology.cell_fraction(site); });
  return ranks::sum(cells) * lattice.grid->cell_volume() / lattice.region->measure();
}

void take_from_meshes(const Problem& problem, const RunState& run, SubdomainState& lattice) {
  const Point middle = lattice.grid->bounds.centre();
  double nearest = HUGE_VAL;
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    if (problem.subdomains[k].mesh() == nullptr) continue;
    const Mesh& mesh = run.subdomains[k].region->mesh();
    const Material& material = run.subdomains[k].material;
    for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
      const double distance = norm(mesh.bounds(cell).centre() - middle);
      if (distance >= nearest) continue;
      nearest = distance;
      const int group = mesh.cells[cell].group;
      lattice.bulk_density = material.bulk_density[group];
      lattice.sorbing_porosity =
          material.porosity[group] +
          (material.has_immobile_water() ? material.immobile_porosity[group] : 0);
    }
  }
}

}  // namespace

void find_sorbents(const Problem& problem, RunState& run) {
  for (std::size_t k = 0; k < run.subdomains.size() && problem.needs_density() != nullptr; ++k) {
    const LatticeSettings* settings = problem.subdomains[k].lattice();
    SubdomainState& state = run.subdomains[k];
    if (settings == nullptr) continue;
    if (!settings->bulk_density) {
      take_from_meshes(problem, run, state);
    } else if (run.steps == 0) {
      state.bulk_density = *settings->bulk_density;
      state.sorbing_porosity = porosity_of(state);
    }
  }
}

}  // namespace poreweave
