#include "cpu/fem/space/inner_boundaries.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <map>

#include "core/error.hpp"
#include "core/tolerances.hpp"

namespace poreweave::fem {
namespace {

std::span<const int> vertices_of(const FacetKey& key) {
  return std::span(key).first(key.size() - std::ranges::count(key, -1));
}

/// The four triangles among a quadrilateral's vertices cover it twice, in whatever order they come.
double measure_of(const Mesh& mesh, std::span<const int> vertices) {
  const auto x = [&](std::size_t k) { return mesh.nodes[vertices[k % vertices.size()]]; };
  if (vertices.size() < 3) return vertices.size() == 1 ? 1 : norm(x(1) - x(0));
  double sum = 0;
  for (std::size_t k = 0; k < vertices.size(); ++k)
    sum += norm(cross(x(k + 1) - x(k), x(k + 2) - x(k))) / 2;
  return sum / (vertices.size() == 3 ? 3 : 2);
}

/// The cell's unknowns on the point, edge or face with these vertices. Empty unless the cell has
/// all the vertices.
std::vector<int> unknowns_between(const Space& space, std::size_t cell,
                                  std::span<const int> vertices) {
  const LagrangeBasis& linear = lagrange_basis(space.mesh().cells[cell].type, 1);
  std::vector<int> corners;
  for (int local = 0; local < linear.size(); ++local) {
    if (std::ranges::count(vertices, space.mesh().vertex(cell, local)) > 0)
      corners.push_back(local);
  }
  std::vector<int> unknowns;
  for (int node = 0; node < space.basis(cell).size() && corners.size() == vertices.size(); ++node) {
    const std::vector<double> weights = linear.values(space.basis(cell).nodes()[node]);
    double sum = 0;
    for (const int corner : corners) sum += weights[corner];
    if (sum > 1 - rounding_margin) unknowns.push_back(space.unknowns(cell)[node]);
  }
  return unknowns;
}

}  // namespace

Weights inner_measures(const Space& space, const Named& boundary) {
  const Mesh& mesh = space.mesh();
  std::multimap<int, FacetKey> open;  // by their first vertex
  for (const auto& [key, group] : mesh.inner_groups) {
    if (std::ranges::count(mesh.groups[group], boundary.name) > 0) open.emplace(key[0], key);
  }

  std::map<std::size_t, double> measures;
  for (std::size_t cell = 0; cell < mesh.cells.size() && !open.empty(); ++cell) {
    for (const int node : mesh.nodes_of(cell)) {
      for (auto [entry, end] = open.equal_range(node); entry != end;) {
        const std::span<const int> vertices = vertices_of(entry->second);
        const std::vector<int> unknowns = unknowns_between(space, cell, vertices);
        for (const int unknown : unknowns) {
          measures[unknown] += measure_of(mesh, vertices) / static_cast<double>(unknowns.size()) *
                               space.thickness(cell, space.positions()[unknown]);
        }
        entry = unknowns.empty() ? std::next(entry) : open.erase(entry);
      }
    }
  }
  if (!open.empty()) {
    throw InputError(boundary.origin,
                     fmt::format("at {} it is not made of the nodes of the mesh's cells; embed it "
                                 "in Gmsh, as with Point{{1}} In Surface{{1}}",
                                 to_string(mesh.nodes[open.begin()->first])));
  }
  Weights all;
  for (const auto& [unknown, measure] : measures) all.push_back({unknown, measure});
  return all;
}

}  // namespace poreweave::fem
