#include "core/geometry/reference_cell.hpp"

#include "core/geometry/pyramid_modes.hpp"
#include "core/tolerances.hpp"

namespace poreweave {
namespace {

/// Multiples of 1/order in the cell, x fastest.
std::vector<Point> lattice_points(const ReferenceCell& cell, int order) {
  std::vector<Point> points;
  for (int k = 0; k <= (cell.dimension > 2 ? order : 0); ++k) {
    for (int j = 0; j <= (cell.dimension > 1 ? order : 0); ++j) {
      for (int i = 0; i <= (cell.dimension > 0 ? order : 0); ++i) {
        const Point x(1.0 * i / order, 1.0 * j / order, 1.0 * k / order);
        if (cell.outside(x) < rounding_margin) points.push_back(x);
      }
    }
  }
  return points;
}

std::vector<FacetCoordinate> facet_coordinates(CellType type, const ReferenceCell& cell) {
  std::vector<FacetCoordinate> planes;
  for (int axis = 0; axis < cell.dimension; ++axis) {
    planes.push_back({along(axis), 0});
    if (!cell.simplex && cell.box) planes.push_back({along(axis, -1), 1});
  }
  if (cell.simplex && cell.dimension > 0) planes.push_back({diagonal(cell.dimension, -1), 1});
  if (type == CellType::prism) planes.insert(planes.end(), {{{-1, -1, 0}, 1}, {{0, 0, -1}, 1}});
  if (type == CellType::pyramid) planes.insert(planes.end(), {{{-1, 0, -1}, 1}, {{0, -1, -1}, 1}});
  return planes;
}

ReferenceCell make_cell(CellType type, int dimension) {
  ReferenceCell cell;
  cell.dimension = dimension;
  cell.simplex = type == simplex_type(dimension);
  cell.box = type == tensor_type(dimension);
  cell.coordinates = facet_coordinates(type, cell);
  cell.vertices = lattice_points(cell, 1);
  for (const FacetCoordinate& coordinate : cell.coordinates) {
    auto& facet = cell.facets.emplace_back();
    for (int vertex = 0; vertex < std::ssize(cell.vertices); ++vertex) {
      if (coordinate(cell.vertices[vertex]) == 0) facet.push_back(vertex);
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
  using enum CellType;
  static const std::array cells{make_cell(point, 0),       make_cell(interval, 1),
                                make_cell(triangle, 2),    make_cell(quadrilateral, 2),
                                make_cell(tetrahedron, 3), make_cell(hexahedron, 3),
                                make_cell(prism, 3),       make_cell(pyramid, 3)};
  return cells[static_cast<int>(type)];
}

CellType ReferenceCell::facet_type(int facet) const {
  return (std::ssize(facets[facet]) == dimension ? simplex_type : tensor_type)(dimension - 1);
}

double ReferenceCell::outside(const Point& reference) const {
  double distance = -1;
  for (const FacetCoordinate& coordinate : coordinates)
    distance = std::max(distance, -coordinate(reference));
  return distance;
}

LagrangeBasis::LagrangeBasis(CellType type, int order) : order_(order) {
  const ReferenceCell& cell = reference_cell(type);
  nodes_ = lattice_points(cell, order);
  if (type == CellType::pyramid) mode_weights_ = pyramid_mode_weights(order, nodes_);
  degrees_.resize(nodes_.size());
  for (const FacetCoordinate& coordinate : cell.coordinates) {
    auto& on_facet = facet_nodes_.emplace_back();
    for (int node = 0; node < size(); ++node) {
      const auto degree = std::lround(order * coordinate(nodes_[node]));
      degrees_[node][coordinates_.size()] = static_cast<int>(degree);
      if (degree == 0) on_facet.push_back(node);
    }
    coordinates_.push_back(coordinate);
  }
}

int LagrangeBasis::node_at(const Point& reference) const {
  const auto node = std::ranges::find_if(
      nodes_, [&](const Point& x) { return norm(x - reference) < rounding_margin; });
  return node == nodes_.end() ? -1 : static_cast<int>(node - nodes_.begin());
}

std::vector<double> LagrangeBasis::values(const Point& reference) const {
  std::vector<double> result(nodes_.size());
  evaluate(reference, result, {});
  return result;
}

void LagrangeBasis::evaluate_pyramid(const Point& reference, std::span<double> values,
                                     std::span<Point> gradients) const {
  const std::vector<PyramidMode> modes = pyramid_modes(order_, reference);
  for (int node = 0; node < size(); ++node) {
    PyramidMode sum;
    for (int mode = 0; mode < size(); ++mode) {
      const double weight = mode_weights_[node * size() + mode];
      sum.value += weight * modes[mode].value;
      sum.gradient += weight * modes[mode].gradient;
    }
    values[node] = sum.value;
    if (!gradients.empty()) gradients[node] = sum.gradient;
  }
}

void LagrangeBasis::evaluate(const Point& reference, std::span<double> values,
                             std::span<Point> gradients) const {
  if (!mode_weights_.empty()) return evaluate_pyramid(reference, values, gradients);
  // factor[f][a] is the polynomial of degree a that vanishes on the a node layers next to facet f.
  std::array<std::array<double, max_element_order + 1>, 6> factor{};
  std::array<std::array<double, max_element_order + 1>, 6> slope{};
  for (std::size_t f = 0; f < coordinates_.size(); ++f) {
    const double layers = order_ * coordinates_[f](reference);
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
