#include "simulation/meshing.hpp"

#include <fmt/format.h>

#include "core/geometry/holes.hpp"
#include "core/memory.hpp"

namespace poreweave {
namespace {

/// Gives the memory that it needs.
double check_size(const Problem& problem, double cells, CellType type, int order,
                  const std::string& origin) {
  constexpr double max_matrix_entries = 2e9;  // before equal places add up; indices have 32 bits
  const double most = max_matrix_entries / std::pow(lagrange_basis(type, order).size(), 2);
  if (cells > most)
    throw InputError(
        origin, fmt::format("it makes {:.3g} cells, and the limit at order {} is {:.3g}", cells,
                            order, most));
  const double memory = mesh_memory(problem, cells, type, order);
  require_memory(memory, origin, "use fewer cells, or a lower order");
  return memory;
}

struct Hole {
  Box box;
  double tolerance;
  std::string lattice;
};

/// A tenth of the shortest edge that ends inside the mesh: at least 4 cells, and at most a quarter.
double default_overlap(const Grid& grid, const Box& outer) {
  const Point edges = grid.bounds.size();
  const Box drawn_in =
      hole_for(grid.bounds, outer, grid.dimension, grid.spacing, 1e-4 * grid.spacing);
  double shortest = Box::far;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (drawn_in.size()[axis] < edges[axis] - grid.spacing / 2)
      shortest = std::min(shortest, edges[axis]);
  }
  const double cells =
      std::max(1.0, std::floor(std::min(std::max(4.0, shortest / grid.spacing / 10),
                                        shortest / grid.spacing / 4)));
  return std::min(cells * grid.spacing, norm(edges));
}

std::vector<Hole> holes_in(const Region& whole, const Problem& problem) {
  std::vector<Hole> holes;
  for (const SubdomainSettings& other : problem.subdomains) {
    if (other.lattice() == nullptr) continue;
    const Grid& grid = other.lattice()->pores.shape;
    const double tolerance = 1e-4 * grid.spacing;
    if (!encloses(whole, grid.bounds, tolerance)) continue;
    const double width = problem.coupling.overlap.value_or(default_overlap(grid, whole.bounds()));
    const Box hole = hole_for(grid.bounds, whole.bounds(), grid.dimension, width, tolerance);
    for (int axis = 0; axis < grid.dimension; ++axis) {
      if (hole.size()[axis] >= grid.spacing / 2) continue;
      throw InputError(problem.coupling.overlap_origin,
                       fmt::format("{:g} leaves no hole for \"{}\", which is {:g} long along {}",
                                   width, other.name, grid.bounds.size()[axis], "xyz"[axis]));
    }
    holes.push_back({hole, tolerance, other.name});
  }
  return holes;
}

Mesh divided(const Problem& problem, const MeshSettings& settings, const Box& box,
             std::span<const Hole> holes) {
  const CellType type = settings.mesh->cells[0].type;
  auto cells = static_cast<double>(settings.mesh->cells.size());
  for (int axis = 0; axis < problem.dimension; ++axis)
    cells *= std::ceil(box.size()[axis] / (*settings.spacing)[axis]);
  check_size(problem, cells, type, settings.order, settings.spacing_origin);
  std::vector<Box> boxes;
  for (const Hole& hole : holes) boxes.push_back(hole.box);
  return graded_box_mesh(box, *settings.spacing, type, boxes);
}

std::shared_ptr<const Mesh> cut_mesh(const Problem& problem, const MeshSettings& settings,
                                     const std::string& origin) {
  if (!settings.spacing && !problem.has_lattice()) return settings.mesh;
  const Region whole(settings.mesh);
  const std::vector<Hole> holes = holes_in(whole, problem);
  auto mesh = std::make_shared<Mesh>(
      settings.spacing ? divided(problem, settings, whole.bounds(), holes) : *settings.mesh);
  for (const auto& [box, tolerance, lattice] : holes) {
    if (cut_hole(*mesh, box, tolerance) == 0) {
      throw InputError(
          origin,
          fmt::format("\"{}\" lies inside it, but holds none of its cells with the overlap to "
                      "spare; refine the mesh there, or lower coupling.overlap",
                      lattice));
    }
    if (mesh->cells.empty())
      throw InputError(origin, fmt::format("\"{}\" covers all of it", lattice));
  }
  return mesh;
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

SubdomainState meshed(const Problem& problem, const SubdomainSettings& settings) {
  const MeshSettings& given = *settings.mesh();
  const std::shared_ptr<const Mesh> mesh = cut_mesh(problem, given, settings.origin);
  for (const auto& [group, error] : given.group_errors) {
    if (std::ranges::count(mesh->cells, group, &Cell::group) > 0) throw InputError(error);
  }
  SubdomainState state{{settings}};
  state.memory =
      check_size(problem, static_cast<double>(mesh->cells.size()),
                 std::ranges::max(mesh->cells, {}, &Cell::type).type, given.order, settings.origin);
  state.region = std::make_shared<Region>(mesh);
  state.spacing = typical_edge(*state.region);
  state.degree = given.order;
  state.host = 0;
  state.material = given.material;
  return state;
}

}  // namespace poreweave
