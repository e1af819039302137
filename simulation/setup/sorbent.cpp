#include "simulation/setup/sorbent.hpp"

#include "core/grid/slabs.hpp"
#include "core/grid/topology.hpp"

namespace poreweave {
namespace {

void copy_from_nearest_mesh(const RunState& run, LatticeState& lattice) {
  const Point middle = lattice.grid->bounds.centre();
  double nearest = HUGE_VAL;
  for (const MeshState& state : run.subdomains.meshes()) {
    const Mesh& mesh = state.region->mesh();
    const Material& material = state.material;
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
  if (problem.needs_density() == nullptr) return;
  for (LatticeState& state : run.subdomains.lattices()) {
    const LatticeSettings* settings = state.settings;
    if (!settings->bulk_density) {
      copy_from_nearest_mesh(run, state);
    } else if (run.steps == 0) {
      state.bulk_density = *settings->bulk_density;
      state.sorbing_porosity = porosity_of(state.topology());
    }
  }
}

}  // namespace poreweave
