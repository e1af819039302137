#include "simulation/setup/meshing.hpp"

#include <fmt/format.h>

#include "core/geometry/holes.hpp"
#include "core/machine/memory.hpp"
#include "simulation/setup/mesh_cost.hpp"
#include "simulation/setup/windows.hpp"

namespace poreweave {
namespace {

MeshCost check_size(const Problem& problem, const MeshSettings& settings, const MeshSize& size,
                    const std::string& origin) {
  const auto [type, cells, order] = std::tie(size.type, size.cells, settings.order);
  constexpr double max_matrix_entries = 2e9;  // before equal places add up; indices have 32 bits
  const double most = max_matrix_entries / std::pow(lagrange_basis(type, order).size(), 2);
  if (cells > most)
    throw InputError(
        origin, fmt::format("it makes {:.3g} cells, and the limit at order {} is {:.3g}", cells,
                            order, most));
  const MeshCost cost = mesh_cost(problem, settings, size);
  require_memory(cost.memory, origin, "use fewer cells, or a lower order");
  return cost;
}

struct Hole {
  Box box;
  double tolerance;
  const SubdomainState* lattice;
};

std::vector<Hole> holes_in(const Region& whole, const Problem& problem,
                           const std::deque<LatticeState>& lattices) {
  std::vector<Hole> holes;
  for (const LatticeState& other : lattices) {
    const Grid& grid = *other.grid;
    const double tolerance = length_tolerance(grid.spacing);
    for (const Box& box : other.boxes) {
      if (whole.cover(box.grown(diagonal(grid.dimension, -tolerance))) != Cover::none)
        holes.push_back({box, tolerance, &other});
    }
    const std::optional<Box> hole =
        other.is_window ? std::nullopt : overlap_hole(problem, whole, grid);
    if (!hole) continue;
    for (int axis = 0; axis < grid.dimension; ++axis) {
      if (hole->size()[axis] >= grid.spacing / 2) continue;
      throw InputError(problem.coupling.overlap_origin,
                       fmt::format("{:g} leaves no hole for \"{}\", which is {:g} long along {}",
                                   problem.coupling.overlap.value_or(grid.spacing), other.name,
                                   grid.bounds.size()[axis], "xyz"[axis]));
    }
    holes.push_back({*hole, tolerance, &other});
  }
  return holes;
}

Mesh divided(const Problem& problem, const MeshSettings& settings, const Box& box,
             std::span<const Hole> holes) {
  const CellType type = settings.mesh->cells[0].type;
  MeshSize size{type, static_cast<double>(settings.mesh->cells.size()), {}};
  for (int axis = 0; axis < problem.dimension; ++axis)
    size.cells *= size.proportions[axis] = std::ceil(box.size()[axis] / (*settings.spacing)[axis]);
  check_size(problem, settings, size, settings.spacing_origin);
  std::vector<Box> boxes;
  for (const Hole& hole : holes) boxes.push_back(hole.box);
  return graded_box_mesh(box, *settings.spacing, type, boxes);
}

/// Makes the whole mesh, and switches off the cells that lie wholly in a lattice's hole.
ActiveCells choose_cells(const Problem& problem, const MeshSettings& settings,
                         const std::string& origin, const std::deque<LatticeState>& lattices) {
  std::shared_ptr<const Mesh> mesh = settings.mesh;
  std::vector<Hole> holes;
  if (settings.spacing || problem.has_lattice()) {
    const Region whole(mesh);
    holes = holes_in(whole, problem, lattices);
    if (settings.spacing)
      mesh = std::make_shared<Mesh>(divided(problem, settings, whole.bounds(), holes));
  }
  std::vector<bool> is_on(mesh->cells.size(), true);
  for (const auto& [box, tolerance, lattice] : holes) {
    if (!settings.spacing && lattice->boxes.size() > 1) {
      throw InputError(
          origin,
          fmt::format(
              "the window \"{}\" is not a box, and only a box mesh can have its lines on such a "
              "window's sides; give the mesh as a box and a spacing, or make the window a box",
              lattice->name));
    }
    bool holds_cells = false;
    for (std::size_t cell = 0; cell < is_on.size(); ++cell) {
      if (!is_on[cell] || !lies_in(*mesh, cell, box, tolerance)) continue;
      is_on[cell] = false;
      holds_cells = true;
    }
    if (!holds_cells && !lattice->is_window) {
      throw InputError(
          origin,
          fmt::format("\"{}\" lies inside it, but holds none of its cells with the overlap to "
                      "spare; refine the mesh there, or lower coupling.overlap",
                      lattice->name));
    }
    if (std::ranges::count(is_on, true) == 0)
      throw InputError(origin, fmt::format("\"{}\" covers all of it", lattice->name));
  }
  return {mesh, std::move(is_on)};
}

/// The edge of a cube that would be cut into cells of the mean size.
double typical_edge(const Region& region) {
  const Mesh& mesh = region.mesh();
  double simplices = 0;
  for (const Cell& cell : mesh.cells)
    simplices += static_cast<double>(simplex_vertices(cell.type).size());
  const auto per_cube = static_cast<double>(simplex_vertices(tensor_type(mesh.dimension)).size());
  return std::pow(region.measure() * per_cube / simplices, 1.0 / mesh.dimension);
}

}  // namespace

void set_cells(ActiveCells cells, MeshState& state) {
  for (const auto& [group, error] : state.settings->group_errors) {
    if (std::ranges::count(cells.mesh()->cells, group, &Cell::group) > 0) throw InputError(error);
  }
  const Material before = std::exchange(state.material, state.settings->material);
  for (const auto factors : {&Material::porosity_factors, &Material::permeability_factors}) {
    if (!(before.*factors).empty())
      state.material.*factors = cells.carried(state.cells, before.*factors, 1);
  }
  state.cells = std::move(cells);
  state.region = std::make_shared<Region>(state.cells.mesh());
}

MeshState make_mesh_state(const Problem& problem, const SubdomainSettings& settings,
                          const std::deque<LatticeState>& lattices) {
  const MeshSettings& given = *settings.mesh();
  MeshState state{{{settings}}, &given};
  set_cells(choose_cells(problem, given, settings.origin, lattices), state);
  const MeshCost cost = check_size(problem, given, size_of(state.region->mesh()), settings.origin);
  state.memory = cost.memory;
  state.transport_solver = cost.transport;
  state.limiter_solver = cost.limiter;
  state.flow_solver = cost.flow;
  state.spacing = typical_edge(*state.region);
  state.degree = given.order;
  state.host = 0;
  if (!std::ranges::all_of(given.thickness,
                           [&](const Expression& each) { return each == problem.thickness; }))
    state.thickness = given.thickness;
  return state;
}

}  // namespace poreweave
