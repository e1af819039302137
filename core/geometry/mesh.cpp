#include "core/geometry/mesh.hpp"

#include <numeric>

#include "core/assert.hpp"

namespace poreweave {
namespace {

constexpr int max_geometry_nodes = 27;

template <class VertexAt>
std::vector<Simplex> simplices_of(CellType type, const VertexAt& vertex_at) {
  std::vector<Simplex> simplices;
  for (const auto& corners : simplex_vertices(type)) {
    Simplex& simplex = simplices.emplace_back();
    simplex.dimension = reference_cell(type).dimension;
    std::ranges::transform(corners, simplex.vertices.begin(), vertex_at);
  }
  return simplices;
}

}  // namespace

const std::vector<std::vector<int>>& simplex_vertices(CellType type) {
  static const auto table = [] {
    std::array<std::vector<std::vector<int>>, cell_types> all;
    for (int kind = 0; kind < cell_types; ++kind) {
      const ReferenceCell& cell = reference_cell(static_cast<CellType>(kind));
      std::vector<int> corners(cell.dimension + 1);
      if (cell.simplex) {
        std::iota(corners.begin(), corners.end(), 0);
        all[kind] = {corners};
        continue;
      }
      if (!cell.box) continue;
      for (const Simplex& simplex : split({{}, diagonal(cell.dimension, 1)})) {
        for (int k = 0; k <= cell.dimension; ++k) {
          corners[k] = static_cast<int>(dot(simplex.vertices[k], {1, 2, 4}));
        }
        all[kind].push_back(corners);
      }
    }
    all[static_cast<int>(CellType::prism)] = {{0, 1, 2, 5}, {0, 1, 4, 5}, {0, 3, 4, 5}};
    all[static_cast<int>(CellType::pyramid)] = {{0, 1, 3, 4}, {0, 2, 3, 4}};
    return all;
  }();
  return table[static_cast<int>(type)];
}

FacetKey facet_key(std::span<const int> vertices) {
  PW_ASSERT(vertices.size() <= std::tuple_size_v<FacetKey>);
  FacetKey key{-1, -1, -1, -1};
  std::ranges::copy(vertices, key.begin());
  std::ranges::sort(key, std::greater{});
  return key;
}

std::array<Point, 3> CellMap::inverse() const {
  const double scale = 1 / determinant();
  return {scale * cross(tangents[1], tangents[2]), scale * cross(tangents[2], tangents[0]),
          scale * cross(tangents[0], tangents[1])};
}

void Mesh::add_cell(CellType type, int order, std::span<const int> its_nodes, int group) {
  cells.push_back({type, static_cast<std::uint8_t>(order), group, cell_nodes.size()});
  cell_nodes.insert(cell_nodes.end(), its_nodes.begin(), its_nodes.end());
}

std::span<const int> Mesh::nodes_of(std::size_t cell) const {
  const Cell& entry = cells[cell];
  return std::span(cell_nodes)
      .subspan(entry.first_node, lagrange_basis(entry.type, entry.order).size());
}

int Mesh::vertex(std::size_t cell, int local) const {
  const Cell& entry = cells[cell];
  if (entry.order > 1) {
    local = lagrange_basis(entry.type, 2).node_at(reference_cell(entry.type).vertices[local]);
  }
  return cell_nodes[entry.first_node + local];
}

FacetKey Mesh::key(const Facet& facet) const {
  const auto& corners = reference_cell(cells[facet.cell].type).facets[facet.local];
  FacetKey vertices{-1, -1, -1, -1};
  std::ranges::transform(corners, vertices.begin(), [&](int k) { return vertex(facet.cell, k); });
  return facet_key(vertices);
}

std::vector<std::string> Mesh::names_of(const Facet& facet) const {
  std::vector<std::string> names;
  for (const auto& entry :
       std::ranges::equal_range(facet_groups, key(facet), {}, &std::pair<FacetKey, int>::first)) {
    names.insert(names.end(), groups[entry.second].begin(), groups[entry.second].end());
  }
  return names;
}

std::vector<std::pair<FacetKey, Facet>> Mesh::sorted_facets() const {
  std::vector<std::pair<FacetKey, Facet>> all;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    for (int local = 0; local < std::ssize(reference_cell(cells[cell].type).facets); ++local) {
      all.emplace_back(key({cell, local}), Facet{cell, local});
    }
  }
  std::ranges::sort(all, {}, &std::pair<FacetKey, Facet>::first);
  return all;
}

std::vector<Facet> Mesh::boundary_facets() const {
  const std::vector<std::pair<FacetKey, Facet>> all = sorted_facets();
  std::vector<Facet> alone;
  for (std::size_t k = 0; k < all.size(); ++k) {
    const bool shared = (k > 0 && all[k - 1].first == all[k].first) ||
                        (k + 1 < all.size() && all[k + 1].first == all[k].first);
    if (!shared) alone.push_back(all[k].second);
  }
  return alone;
}

CellMap Mesh::map(std::size_t cell, const Point& reference) const {
  std::array<double, max_geometry_nodes> values{};
  std::array<Point, max_geometry_nodes> gradients;
  lagrange_basis(cells[cell].type, cells[cell].order).evaluate(reference, values, gradients);
  return map(cell, values, gradients);
}

CellMap Mesh::map(std::size_t cell, std::span<const double> values,
                  std::span<const Point> gradients) const {
  const auto its_nodes = nodes_of(cell);
  // Sums run over differences, so that map coordinates far from the origin lose no digits.
  const Point& base = nodes[its_nodes[0]];
  Point x;
  std::array<Point, 3> tangents;
  for (std::size_t k = 1; k < its_nodes.size(); ++k) {
    const Point offset = nodes[its_nodes[k]] - base;
    x += values[k] * offset;
    for (int axis = 0; axis < 3; ++axis) tangents[axis] += gradients[k][axis] * offset;
  }
  CellMap result{x + base, tangents};
  for (int axis = dimension; axis < 3; ++axis) result.tangents[axis] = along(axis);
  return result;
}

std::optional<Point> Mesh::invert(std::size_t cell, const Point& x) const {
  // In reference coordinates. Newton's next step would be the square of this, which is rounding.
  constexpr double converged_step = 1e-7;
  Point reference = reference_cell(cells[cell].type).centre;
  for (int iteration = 0; iteration < 20; ++iteration) {
    const CellMap here = map(cell, reference);
    const auto rows = here.inverse();
    const Point miss = x - here.x;
    const Point step{dot(rows[0], miss), dot(rows[1], miss), dot(rows[2], miss)};
    reference += step;
    if (norm(step) < converged_step) return reference;
  }
  return std::nullopt;
}

Box Mesh::bounds(std::size_t cell) const {
  Box box;
  for (const int node : nodes_of(cell)) box.include(nodes[node]);
  return cells[cell].order > 1 ? box.grown(0.25 * box.size()) : box;
}

double Mesh::measure(std::size_t cell) const {
  const QuadratureRule& rule = quadrature(cells[cell].type, cells[cell].order + 1);
  double total = 0;
  for (std::size_t k = 0; k < rule.points.size(); ++k) {
    total += rule.weights[k] * std::abs(map(cell, rule.points[k]).determinant());
  }
  return total;
}

std::vector<Simplex> Mesh::simplices(std::size_t cell) const {
  return simplices_of(cells[cell].type, [&](int k) { return nodes[vertex(cell, k)]; });
}

std::vector<Simplex> Mesh::simplices(const Facet& facet) const {
  const ReferenceCell& cell = reference_cell(cells[facet.cell].type);
  return simplices_of(cell.facet_type(facet.local), [&](int k) {
    return nodes[vertex(facet.cell, cell.facets[facet.local][k])];
  });
}

}  // namespace poreweave
