#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/machine/memory.hpp"
#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/mesh/read_mesh.hpp"

namespace poreweave {
namespace {

const Grid* scan_of(const MeshSettings& settings) {
  return settings.medium ? &std::get<PoreSpace>(settings.medium->pores).shape : nullptr;
}

/// Up to four cells to a block's edge, or 16 to the scan's longest, while the factors stay small.
double default_spacing(const MeshSettings& settings, const Box& box, int dimension) {
  const Grid& scan = *scan_of(settings);
  const double most_cells = dimension == 3 ? 20'000 : 100'000;
  const int longest = std::ranges::max(scan.size);
  double spacing =
      scan.spacing *
      std::max(1.0, std::min(settings.medium->block.value_or(longest) / 4.0, longest / 16.0));
  while (box.volume(dimension) > most_cells * std::pow(spacing, dimension)) spacing *= 2;
  return spacing;
}

void read_box_mesh(const Entry& table, MeshSettings& settings) {
  const Grid* scan = scan_of(settings);
  const auto [box, dimension] =
      table["box"] ? read_box(table["box"]) : std::pair(scan->bounds, scan->dimension);
  const std::vector<std::vector<std::string>> shapes{
      {"intervals"}, {"quadrilaterals", "triangles"}, {"hexahedra", "tetrahedra"}};
  const bool split = table["cells"].choice<int>(shapes[dimension - 1], 0) == 1;
  const CellType type = split ? simplex_type(dimension) : tensor_type(dimension);
  const Entry spacing = table["spacing"].in("m");
  Point& edges = settings.spacing.emplace();
  for (int axis = 0; axis < dimension; ++axis) {
    const Entry edge = spacing.is_array() ? spacing.items(dimension, dimension)[axis] : spacing;
    edges[axis] = std::min(box.size()[axis], edge || scan == nullptr
                                                 ? edge.number(Range::positive)
                                                 : default_spacing(settings, box, dimension));
  }
  settings.spacing_origin = spacing.origin();
  settings.mesh = std::make_shared<Mesh>(box_mesh(box, {1, 1, 1}, type));
}

void read_cells(const Entry& table, MeshSettings& settings) {
  const Entry file = table["mesh"];
  if (!file && !table["box"] && !settings.medium)
    table.fail("it needs a mesh file, or a box and a spacing");
  for (const char* key : {"join", "regions"}) {
    if (table[key] && !file) table[key].fail("it has a meaning only beside a mesh file");
  }
  if (!file) return read_box_mesh(table, settings);
  for (const char* key : {"box", "spacing", "cells"}) {
    if (table[key]) table[key].fail("it has no meaning beside a mesh file; remove one of them");
  }
  MeshRequest request{file.origin() + ": " + file.path().string()};
  if (table["join"]) request.join = table["join"].flag(true) ? Join::all : Join::none;
  if (table["regions"]) request.regions = table["regions"].setting();
  Mesh mesh = read_mesh(read_file(file.path(), file.origin(), machine_memory() / 8), file.path(),
                        request, table.notes());
  file.record(fmt::format("cells {:x}", checksum(std::as_bytes(std::span(mesh.cell_nodes)),
                                                 checksum(std::as_bytes(std::span(mesh.nodes))))));
  settings.mesh = std::make_shared<Mesh>(std::move(mesh));
}

}  // namespace

MeshSettings read_mesh_subdomain(const Entry& table, const Problem& problem) {
  table.allow({"method",
               "box",
               "spacing",
               "cells",
               "mesh",
               "join",
               "regions",
               "order",
               "stabilization",
               "theta",
               "substeps",
               "damped_steps",
               "porosity",
               "formation_factor",
               "permeability",
               "dispersivity",
               "immobile",
               "medium",
               "conductivity",
               "thickness",
               "recharge",
               "recharge_value",
               "bulk_density",
               "solver",
               "specific_surface",
               "minerals",
               "permeability_law",
               "surface_law",
               "recharge_solution"});
  MeshSettings settings;
  settings.order = table["order"].integer(1, max_element_order, settings.order);
  settings.stabilization = table["stabilization"].choice<Stabilization>({"auto", "none", "supg"},
                                                                        settings.stabilization);
  settings.theta = table["theta"].number(Range::any, settings.theta);
  if (settings.theta < 0 || settings.theta > 1)
    table["theta"].fail(fmt::format("is {:g}, but must be from 0 to 1", settings.theta));
  settings.substeps = table["substeps"].integer(1, max_count, settings.substeps);
  settings.damped_steps = table["damped_steps"].integer(0, max_count, settings.damped_steps);
  settings.solver =
      table["solver"].choice<Solver>({"auto", "direct", "iterative"}, settings.solver);
  settings.medium = read_scan(table["medium"], problem.mechanism);
  read_cells(table, settings);
  if (const Grid* scan = scan_of(settings);
      scan != nullptr && scan->dimension != settings.mesh->dimension)
    table["medium"].fail(fmt::format("its image is {}D, and the mesh is {}D", scan->dimension,
                                     settings.mesh->dimension));
  read_medium(table, problem, settings);
  read_rock(table, problem, settings);
  return settings;
}

}  // namespace poreweave
