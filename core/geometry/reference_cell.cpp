#include "core/geometry/reference_cell.hpp"

namespace poreweave {
namespace {

/// Multiples of 1/order in the cell, x fastest.
std::vector<Point> lattice_points(int dimension, bool simplex, int order) {
  std::vector<Point> points;
  for (int k = 0; k <= (dimension > 2 ? order : 0); ++k) {
    for (int j = 0; j <= (dimension > 1 ? order : 0); ++j) {
      for (int i = 0; i <= (dimension > 0 ? order : 0); ++i) {
        if (simplex && i + j + k > order) continue;
        points.emplace_back(1.0 * i / order, 1.0 * j / order, 1.0 * k / order);
      }
    }
  }
  return points;
}

/// Gradient and offset of each facet's coordinate.
std::vector<std::pair<Point, double>> facet_planes(int dimension, bool simplex) {
  std::vector<std::pair<Point, double>> planes;
  for (int axis = 0; axis < dimension; ++axis) {
    planes.emplace_back(along(axis), 0);
    if (!simplex) planes.emplace_back(along(axis, -1), 1);
  }
  if (simplex && dimension > 0) planes.emplace_back(diagonal(dimension, -1), 1);
  return planes;
}

ReferenceCell make_cell(int dimension, bool simplex) {
  ReferenceCell cell;
  cell.dimension = dimension;
  cell.simplex = simplex;
  if (dimension > 0) cell.facet_type = (simplex ? simplex_type : tensor_type)(dimension - 1);
  cell.vertices = lattice_points(dimension, simplex, 1);
  for (const auto& [gradient, offset] : facet_planes(dimension, simplex)) {
    auto& facet = cell.facets.emplace_back();
    for (int vertex = 0; vertex < std::ssize(cell.vertices); ++vertex) {
      if (dot(gradient, cell.vertices[vertex]) + offset == 0) facet.push_back(vertex);
    }
  }
  for (const Point& vertex : cell.vertices) {
    cell.centre += (1.0 / static_cast<double>(cell.vertices.size())) * vertex;
  }
  return cell;
}

}  // namespace

CellType simplex_type(int dimension) {
  using enum CellType;
  return std::array{point, interval, triangle, tetrahedron}.at(dimension);
}

CellType tensor_type(int dimension) {
  using enum CellType;
  return std::array{point, interval, quadrilateral, hexahedron}.at(dimension);
}

const ReferenceCell& reference_cell(CellType type) {
  static const std::array cells{make_cell(0, true),  make_cell(1, true), make_cell(2, true),
                                make_cell(2, false), make_cell(3, true), make_cell(3, false)};
  return cells[static_cast<int>(type)];
}

double ReferenceCell::outside(const Point& reference) const {
  double distance = simplex ? reference[0] + reference[1] + reference[2] - 1 : -1;
  for (int axis = 0; axis < dimension; ++axis) {
    distance = std::max({distance, -reference[axis], reference[axis] - 1});
  }
  return distance;
}

LagrangeBasis::LagrangeBasis(CellType type, int order) : order_(order) {
  const ReferenceCell& cell = reference_cell(type);
  nodes_ = lattice_points(cell.dimension, cell.simplex, order);
  degrees_.resize(nodes_.size());
  for (const auto& [gradient, offset] : facet_planes(cell.dimension, cell.simplex)) {
    auto& on_facet = facet_nodes_.emplace_back();
    for (int node = 0; node < size(); ++node) {
      const auto degree = std::lround(order * (dot(gradient, nodes_[node]) + offset));
      degrees_[node][coordinates_.size()] = static_cast<int>(degree);
      if (degree == 0) on_facet.push_back(node);
    }
    coordinates_.push_back({gradient, offset});
  }
}

int LagrangeBasis::node_at(const Point& reference) const {
  const auto node =
      std::ranges::find_if(nodes_, [&](const Point& x) { return norm(x - reference) < 1e-9; });
  return node == nodes_.end() ? -1 : static_cast<int>(node - nodes_.begin());
}

std::vector<double> LagrangeBasis::values(const Point& reference) const {
  std::vector<double> result(nodes_.size());
  evaluate(reference, result, {});
  return result;
}

void LagrangeBasis::evaluate(const Point& reference, std::span<double> values,
                             std::span<Point> gradients) const {
  // factor[f][a] is the polynomial of degree a that vanishes on the a node layers next to facet f.
  std::array<std::array<double, max_element_order + 1>, 6> factor{};
  std::array<std::array<double, max_element_order + 1>, 6> slope{};
  for (std::size_t f = 0; f < coordinates_.size(); ++f) {
    const double layers =
        order_ * (dot(coordinates_[f].gradient, reference) + coordinates_[f].offset);
    factor[f][0] = 1;
    for (int a = 0; a < order_; ++a) {
      factor[f][a + 1] = factor[f][a] * (layers - a) / (a + 1);
      slope[f][a + 1] = (slope[f][a] * (layers - a) + factor[f][a] * order_) / (a + 1);
    }
  }
  for (int node = 0; node < size(); ++node) {
    double value = 1;
    Point gradient;
    for (std::size_t f = 0; f < coordinates_.size(); ++f) {
      const int degree = degrees_[node][f];
      if (degree == 0) continue;
      gradient = factor[f][degree] * gradient + value * slope[f][degree] * coordinates_[f].gradient;
      value *= factor[f][degree];
    }
    values[node] = value;
    if (!gradients.empty()) gradients[node] = gradient;
  }
}

const LagrangeBasis& lagrange_basis(CellType type, int order) {
  static const std::vector<LagrangeBasis> bases = [] {
    std::vector<LagrangeBasis> all;
    for (int p = 1; p <= max_element_order; ++p) {
      for (int kind = 0; kind < cell_types; ++kind)
        all.emplace_back(static_cast<CellType>(kind), p);
    }
    return all;
  }();
  return bases.at((order - 1) * cell_types + static_cast<int>(type));
}

}  // namespace poreweave
