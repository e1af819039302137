#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/geometry/holes.hpp"
#include "core/memory.hpp"
#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/mesh/gmsh.hpp"

namespace poreweave {
namespace {

constexpr double max_matrix_entries = 2e9;  // before equal places add up; indices have 32 bits

double check_size(const Entry& entry, const Problem& problem, double cells, CellType type,
                  int order) {
  const auto functions = static_cast<int>(lagrange_basis(type, order).size());
  const double most = max_matrix_entries / (functions * functions);
  if (cells > most)
    entry.fail(fmt::format("it makes {:.3g} cells, and the limit at order {} is {:.3g}", cells,
                           order, most));
  const int dimension = reference_cell(type).dimension;
  const double boxes =
      cells / static_cast<double>(reference_cell(type).simplex
                                      ? simplex_vertices(tensor_type(dimension)).size()
                                      : 1);
  const double memory =
      mesh_memory(problem, dimension, cells, functions, boxes * std::pow(order, dimension));
  require_memory(memory, entry.origin(), "use fewer cells, or a lower order");
  return memory;
}

/// What the lattices inside a mesh leave of it.
class Holes {
 public:
  Holes(const Problem& problem, const Region& whole, const Entry& overlap) {
    const int dimension = whole.mesh().dimension;
    for (const SubdomainSettings& other : problem.subdomains) {
      if (other.lattice() == nullptr || other.lattice()->grid->dimension != dimension) continue;
      const Box& box = other.region->bounds();
      if (!encloses(whole, box, 1e-4 * other.spacing)) continue;
      double shortest = Box::far;  // of the edges that end inside the mesh
      const Box drawn_in =
          hole_for(box, whole.bounds(), dimension, other.spacing, 1e-4 * other.spacing);
      for (int axis = 0; axis < dimension; ++axis) {
        if (drawn_in.size()[axis] < box.size()[axis] - other.spacing / 2)
          shortest = std::min(shortest, box.size()[axis]);
      }
      const double cells =
          std::max(1.0, std::floor(std::min(std::max(4.0, shortest / other.spacing / 10),
                                            shortest / other.spacing / 4)));
      const double width = overlap.in("m").number(
          Range::positive, std::min(cells * other.spacing, norm(box.size())));
      const Box hole = hole_for(box, whole.bounds(), dimension, width, 1e-4 * other.spacing);
      for (int axis = 0; axis < dimension; ++axis) {
        if (hole.size()[axis] < other.spacing / 2)
          overlap.fail(fmt::format("{:g} leaves no hole for \"{}\", which is {:g} long along {}",
                                   width, other.name, box.size()[axis], "xyz"[axis]));
      }
      boxes_.push_back(hole);
      cutters_.push_back(&other);
    }
  }

  [[nodiscard]] const std::vector<Box>& boxes() const { return boxes_; }

  void cut(const Entry& table, Mesh& mesh) const {
    for (std::size_t k = 0; k < boxes_.size(); ++k) {
      if (cut_hole(mesh, boxes_[k], 1e-4 * cutters_[k]->spacing) == 0) {
        table.fail(
            fmt::format("\"{}\" lies inside it, but holds none of its cells with the overlap to "
                        "spare; refine the mesh there, or lower coupling.overlap",
                        cutters_[k]->name));
      }
      if (mesh.cells.empty()) table.fail(fmt::format("\"{}\" covers all of it", cutters_[k]->name));
    }
  }

 private:
  std::vector<Box> boxes_;
  std::vector<const SubdomainSettings*> cutters_;
};

Mesh read_box_mesh(const Entry& table, const Problem& problem, const Entry& overlap, int order) {
  const auto [box, dimension] = read_box(table["box"]);
  const std::vector<std::vector<std::string>> shapes{
      {"intervals"}, {"quadrilaterals", "triangles"}, {"hexahedra", "tetrahedra"}};
  const bool split = table["cells"].choice<int>(shapes[dimension - 1], 0) == 1;
  const CellType type = split ? simplex_type(dimension) : tensor_type(dimension);
  const Entry spacing = table["spacing"].in("m");
  Point edges;
  auto cells = static_cast<double>(split ? simplex_vertices(tensor_type(dimension)).size() : 1);
  for (int axis = 0; axis < dimension; ++axis) {
    edges[axis] = std::min(
        box.size()[axis], (spacing.is_array() ? spacing.items(dimension, dimension)[axis] : spacing)
                              .number(Range::positive));
    cells *= std::ceil(box.size()[axis] / edges[axis]);
  }
  check_size(spacing, problem, cells, type, order);
  const Holes holes(problem, Region(box, dimension), overlap);
  Mesh mesh = graded_box_mesh(box, edges, type, holes.boxes());
  holes.cut(table, mesh);
  return mesh;
}

Mesh read_mesh(const Entry& table, const Problem& problem, const Entry& overlap, int order) {
  const Entry file = table["mesh"];
  if (!file && !table["box"]) table.fail("it needs a mesh file, or a box and a spacing");
  if (!file) return read_box_mesh(table, problem, overlap, order);
  for (const char* key : {"box", "spacing", "cells"}) {
    if (table[key]) table[key].fail("it has no meaning beside a mesh file; remove one of them");
  }
  Mesh mesh = parse_gmsh(read_file(file.path(), file.origin(), machine_memory() / 8),
                         file.origin() + ": " + file.path().string());
  file.record(fmt::format("cells {:x}", checksum(std::as_bytes(std::span(mesh.cell_nodes)),
                                                 checksum(std::as_bytes(std::span(mesh.nodes))))));
  if (problem.has_lattice())
    Holes(problem, Region(std::make_shared<Mesh>(mesh)), overlap).cut(table, mesh);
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

SubdomainSettings read_mesh_subdomain(const Entry& table, const Problem& problem,
                                      const Entry& overlap) {
  table.allow({"method", "box", "spacing", "cells", "mesh", "order", "stabilization", "theta",
               "substeps", "damped_steps", "porosity", "formation_factor", "permeability",
               "dispersivity", "medium"});
  MeshSettings settings;
  settings.order = table["order"].integer(1, max_element_order, settings.order);
  settings.stabilization = table["stabilization"].choice<Stabilization>({"auto", "none", "supg"},
                                                                        settings.stabilization);
  settings.theta = table["theta"].number(Range::any, settings.theta);
  if (settings.theta < 0 || settings.theta > 1)
    table["theta"].fail(fmt::format("is {:g}, but must be from 0 to 1", settings.theta));
  settings.substeps = table["substeps"].integer(1, max_count, settings.substeps);
  settings.damped_steps = table["damped_steps"].integer(0, max_count, settings.damped_steps);
  const auto mesh = std::make_shared<Mesh>(read_mesh(table, problem, overlap, settings.order));
  const double memory =
      check_size(table, problem, static_cast<double>(mesh->cells.size()),
                 std::ranges::max(mesh->cells, {}, &Cell::type).type, settings.order);
  const auto region = std::make_shared<Region>(mesh);
  read_medium(table, problem, *mesh, settings);
  return {{{}, region, typical_edge(*region), settings.order}, std::move(settings), memory};
}

}  // namespace poreweave
