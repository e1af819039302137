#include "cpu/fem/space/space.hpp"

#include <fmt/format.h>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "core/tolerances.hpp"

namespace poreweave::fem {
namespace {

/// The vertices between which a node lies, each with its weight times order³. All the cells that
/// share the node give the same key, however they are turned.
using NodeKey = std::vector<std::pair<int, long>>;

std::vector<NodeKey> local_keys(CellType type, int order) {
  std::vector<NodeKey> keys;
  for (const Point& node : lagrange_basis(type, order).nodes()) {
    const std::vector<double> weights = lagrange_basis(type, 1).values(node);
    NodeKey& key = keys.emplace_back();
    for (int vertex = 0; vertex < std::ssize(weights); ++vertex) {
      const long weight = std::lround(weights[vertex] * order * order * order);
      if (weight > 0) key.emplace_back(vertex, weight);
    }
  }
  return keys;
}

/// The straight cells between a basis' nodes, one after another.
struct Subdivision {
  CellType type;
  std::vector<int> nodes = {};
};

Subdivision subdivision(CellType type, int order) {
  const LagrangeBasis& basis = lagrange_basis(type, order);
  if (type == CellType::prism) {
    const std::vector<int> base = subdivision(CellType::triangle, order).nodes;
    const int layer = basis.size() / (order + 1);
    Subdivision all{type};
    for (int level = 0; level < order; ++level) {
      for (std::size_t k = 0; k < 2 * base.size(); ++k)
        all.nodes.push_back(base[k / 6 * 3 + k % 3] + layer * (level + (k % 6 < 3 ? 0 : 1)));
    }
    return all;
  }
  const bool is_pyramid = type == CellType::pyramid;
  if (is_pyramid && order == 1) return {type, {0, 1, 2, 3, 4}};
  const ReferenceCell& cell = reference_cell(type);
  Subdivision all{is_pyramid ? CellType::tetrahedron : type};
  const Mesh grid = box_mesh({{}, diagonal(cell.dimension, 1)}, {order, order, order}, all.type);
  for (std::size_t part = 0; part < grid.cells.size(); ++part) {
    std::vector<int> corners;
    for (const int node : grid.nodes_of(part)) {
      // The shear maps one of the box's simplices, x ≥ y ≥ z, onto the reference simplex. The
      // mirror maps two of them onto the pyramid.
      const Point& x = grid.nodes[node];
      corners.push_back(basis.node_at(cell.simplex ? x - Point(x[1], x[2], 0)
                                      : is_pyramid ? Point(x[0], x[1], 1 - x[2])
                                                   : x));
    }
    if (std::ranges::min(corners) >= 0)
      all.nodes.insert(all.nodes.end(), corners.begin(), corners.end());
  }
  return all;
}

}  // namespace

Space::Space(const SubdomainGeometry& geometry, double tolerance)
    : region_(*geometry.region), order_(geometry.degree), thickness_(geometry.thickness) {
  number_points();
  join_periodic_sides(geometry, tolerance);
  for (const int point : cell_points_) cell_unknowns_.push_back(point_unknowns_[point]);
}

void Space::number_points() {
  std::map<CellType, std::vector<NodeKey>> keys;
  std::vector<int> at_vertex(mesh().nodes.size(), -1);
  std::map<NodeKey, int> between_vertices;
  NodeKey key;
  first_.push_back(0);
  for (std::size_t cell = 0; cell < mesh().cells.size(); ++cell) {
    const CellType type = mesh().cells[cell].type;
    if (!keys.contains(type)) keys[type] = local_keys(type, order_);
    for (int node = 0; node < basis(cell).size(); ++node) {
      key = keys[type][node];
      for (auto& entry : key) entry.first = mesh().vertex(cell, entry.first);
      std::ranges::sort(key);
      const bool vertex = key.size() == 1;
      int& point =
          vertex ? at_vertex[key[0].first] : between_vertices.try_emplace(key, -1).first->second;
      if (point < 0) {
        point = static_cast<int>(points_.size());
        points_.push_back(vertex ? mesh().nodes[key[0].first]
                                 : mesh().map(cell, basis(cell).nodes()[node]).x);
      }
      cell_points_.push_back(point);
    }
    first_.push_back(cell_points_.size());
  }
}

void Space::join_periodic_sides(const SubdomainGeometry& geometry, double tolerance) {
  std::vector<std::size_t> partner_of(points_.size());
  std::iota(partner_of.begin(), partner_of.end(), 0);
  const Box& bounds = region_.bounds();
  for (int axis = 0; axis < 3; ++axis) {
    if (!geometry.wraps[axis]) continue;
    std::vector<std::size_t> on_sides;
    std::vector<Box> boxes;
    for (std::size_t point = 0; point < points_.size(); ++point) {
      Point x = points_[point];
      if (std::min(x[axis] - bounds.min[axis], bounds.max[axis] - x[axis]) > tolerance) continue;
      x[axis] = 0;
      on_sides.push_back(point);
      boxes.push_back(Box::around(x, diagonal(3, tolerance)));
    }
    const BoxTree tree(boxes);
    for (std::size_t k = 0; k < boxes.size(); ++k) {
      const std::vector<std::size_t> pair = tree.meeting(boxes[k]);
      if (pair.size() != 2) {
        throw InputError(geometry.origin,
                         fmt::format("{} and {} are periodic, but the mesh's node at {} has no "
                                     "partner on the other side",
                                     side_names[2UL * axis], side_names[2UL * axis + 1],
                                     to_string(points_[on_sides[k]])));
      }
      const std::size_t partner = on_sides[pair[0] + pair[1] - k];
      if (points_[partner][axis] < points_[on_sides[k]][axis]) partner_of[on_sides[k]] = partner;
    }
  }
  point_unknowns_.resize(points_.size());
  for (std::size_t point = 0; point < points_.size(); ++point) {
    if (partner_of[point] != point) continue;
    point_unknowns_[point] = static_cast<int>(positions_.size());
    positions_.push_back(points_[point]);
  }
  for (std::size_t point = 0; point < points_.size(); ++point) {
    std::size_t first = point;
    while (partner_of[first] != first) first = partner_of[first];
    point_unknowns_[point] = point_unknowns_[first];
  }
}

Point Space::reference(std::size_t cell, const Point& x) const {
  if (const auto found = mesh().invert(cell, x)) return *found;
  throw RunError(
      fmt::format("the mesh's cell at {} is too distorted to locate a point in", to_string(x)));
}

Weights Space::weights(std::size_t cell, const Point& reference) const {
  // Shape functions are of order 1, so this is a few roundings.
  constexpr double rounded_zero = 1e-15;
  const std::vector<double> values = basis(cell).values(reference);
  Weights result;
  for (std::size_t node = 0; node < values.size(); ++node) {
    if (std::abs(values[node]) < rounded_zero) continue;
    result.push_back({static_cast<std::size_t>(unknowns(cell)[node]), values[node]});
  }
  return result;
}

DisplayCells Space::display_cells() const {
  DisplayCells display{{}, {}, points_, point_unknowns_};
  std::map<CellType, Subdivision> parts;
  for (std::size_t cell = 0; cell < mesh().cells.size(); ++cell) {
    const CellType type = mesh().cells[cell].type;
    if (!parts.contains(type)) parts.emplace(type, subdivision(type, order_));
    const Subdivision& part = parts.at(type);
    for (const int node : part.nodes) display.nodes.push_back(cell_points_[first_[cell] + node]);
    display.types.insert(display.types.end(),
                         part.nodes.size() / reference_cell(part.type).vertices.size(), part.type);
  }
  return display;
}

Weights Space::weights_near(const Point& at, double reach) const {
  const auto found = region_.locate(at, reach);
  return found ? weights(found->cell, found->reference) : Weights{};
}

std::vector<Point> Space::inner_nodes(std::size_t cell) const {
  const Point& centre = reference_cell(mesh().cells[cell].type).centre;
  std::vector<Point> nodes = basis(cell).nodes();
  for (Point& node : nodes) node += rounding_margin * (centre - node);
  return nodes;
}

}  // namespace poreweave::fem
