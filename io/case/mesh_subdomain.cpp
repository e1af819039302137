#include <fmt/format.h>
#include <fmt/ranges.h>
#include <set>

#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/mesh/gmsh.hpp"

namespace poreweave {
namespace {

constexpr double max_matrix_entries = 2e9;  // before equal places add up; indices have 32 bits

void check_size(const Entry& entry, double cells, CellType type, int order) {
  const double most = max_matrix_entries / std::pow(lagrange_basis(type, order).size(), 2);
  if (cells > most) {
    entry.fail(fmt::format("it makes {:.3g} cells, and the limit at order {} is {:.3g}", cells,
                           order, most));
  }
}

Mesh read_box_mesh(const Entry& table, int order) {
  const auto [box, dimension] = read_box(table["box"]);
  const std::vector<std::vector<std::string>> shapes{
      {"intervals"}, {"quadrilaterals", "triangles"}, {"hexahedra", "tetrahedra"}};
  const bool split = table["cells"].choice<int>(shapes[dimension - 1], 0) == 1;
  const CellType type = split ? simplex_type(dimension) : tensor_type(dimension);
  const Entry spacing = table["spacing"];
  std::array<int, 3> counts{1, 1, 1};
  auto cells = static_cast<double>(split ? simplex_vertices(tensor_type(dimension)).size() : 1);
  for (int axis = 0; axis < dimension; ++axis) {
    const Entry edge = spacing.is_array() ? spacing.items(dimension, dimension)[axis] : spacing;
    const double count = std::ceil(box.size()[axis] / edge.number(Range::positive) * (1 - 1e-9));
    counts[axis] = static_cast<int>(std::clamp<double>(count, 1, max_count));
    cells *= count;
  }
  check_size(spacing, cells, type, order);
  return box_mesh(box, counts, type);
}

Mesh read_mesh(const Entry& table, int order) {
  const Entry file = table["mesh"];
  if (!file && !table["box"]) table.fail("it needs a mesh file, or a box and a spacing");
  if (!file) return read_box_mesh(table, order);
  for (const char* key : {"box", "spacing", "cells"}) {
    if (table[key]) table[key].fail("it has no meaning beside a mesh file; remove one of them");
  }
  Mesh mesh = parse_gmsh(read_file(file.path(), file.origin()),
                         file.origin() + ": " + file.path().string());
  check_size(file, static_cast<double>(mesh.cells.size()),
             std::ranges::max(mesh.cells, {}, &Cell::type).type, order);
  return mesh;
}

/// The entry that holds for each of the mesh's groups: `entry` itself, or its member for that
/// region.
std::vector<Entry> by_region(const Entry& entry, const Mesh& mesh) {
  std::vector<Entry> chosen(mesh.groups.size(), entry);
  if (!entry.is_table()) return chosen;
  std::set<int> used;
  std::set<std::string> regions;
  for (const Cell& cell : mesh.cells) used.insert(cell.group);
  for (const int group : used) regions.insert(mesh.groups[group].begin(), mesh.groups[group].end());
  entry.allow({regions.begin(), regions.end()}, "region");
  for (const int group : used) {
    std::vector<std::string> given = mesh.groups[group];
    std::erase_if(given, [&](const std::string& name) { return !entry[name]; });
    if (given.size() > 1)
      entry.fail(
          fmt::format("some cells are in both \"{}\" and \"{}\"; keep one", given[0], given[1]));
    if (given.empty()) {
      entry.fail(group == 0
                     ? "some cells are in no region, so a table cannot cover them"
                     : fmt::format("it has no value for region \"{}\"", mesh.groups[group][0]));
    }
    chosen[group] = entry[given[0]];
  }
  for (Entry& each : chosen) {
    if (each.is_table()) each = chosen[*used.begin()];  // a group of facets: never evaluated
  }
  return chosen;
}

void read_medium(const Entry& table, const Mesh& mesh, MeshSettings& settings) {
  const std::vector<Entry> porosity = by_region(table["porosity"], mesh);
  const std::vector<Entry> formation = by_region(table["formation_factor"], mesh);
  const std::vector<Entry> dispersivity = by_region(table["dispersivity"], mesh);
  for (std::size_t group = 0; group < mesh.groups.size(); ++group) {
    const Expression& fraction = settings.porosity.emplace_back(porosity[group].field(1));
    if (fraction.varies_in_time())
      porosity[group].fail("it cannot depend on t: the change would make or lose mass");
    if (fraction.is_constant()) (void)fraction.checked(Point{}, 0, Range::fraction);
    settings.formation_factor.push_back(formation[group] ? formation[group].field() : 1 / fraction);

    const Entry& lengths = dispersivity[group];
    std::vector<Entry> pair;
    if (lengths)
      pair = mesh.dimension == 1 && !lengths.is_array()
                 ? std::vector{lengths}
                 : lengths.items(std::min(mesh.dimension, 2), 2);
    const auto length = [&](std::size_t k) {
      return k < pair.size() ? by_region(pair[k], mesh)[group].field() : 0;
    };
    settings.longitudinal_dispersivity.push_back(length(0));
    settings.transverse_dispersivity.push_back(length(1));
  }
  if (table["permeability"])
    table["permeability"].note("it is not used, because the flow is given");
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

SubdomainSettings read_mesh_subdomain(const Entry& table) {
  table.allow({"method", "box", "spacing", "cells", "mesh", "order", "stabilization", "theta",
               "substeps", "damped_steps", "porosity", "formation_factor", "permeability",
               "dispersivity"});
  MeshSettings settings;
  settings.order = table["order"].integer(1, max_element_order, settings.order);
  settings.stabilization = table["stabilization"].choice<Stabilization>({"auto", "none", "supg"},
                                                                        settings.stabilization);
  settings.theta = table["theta"].number(Range::any, settings.theta);
  if (settings.theta < 0 || settings.theta > 1)
    table["theta"].fail(fmt::format("is {:g}, but must be from 0 to 1", settings.theta));
  settings.substeps = table["substeps"].integer(1, max_count, settings.substeps);
  settings.damped_steps = table["damped_steps"].integer(0, max_count, settings.damped_steps);
  const auto region =
      std::make_shared<Region>(std::make_shared<Mesh>(read_mesh(table, settings.order)));
  read_medium(table, region->mesh(), settings);
  return {{}, region, typical_edge(*region), {}, std::move(settings)};
}

}  // namespace poreweave
