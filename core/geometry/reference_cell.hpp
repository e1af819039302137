// The reference cells, their Lagrange bases and their quadrature rules.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/geometry/point.hpp"

namespace poreweave {

enum class CellType : std::uint8_t {
  point,
  interval,
  triangle,
  quadrilateral,
  tetrahedron,
  hexahedron,
  prism,
  pyramid
};

inline constexpr int cell_types = 8;
inline constexpr int max_element_order = 5;

struct FacetCoordinate {
  Point gradient;
  double offset = 0;

  double operator()(const Point& reference) const { return dot(gradient, reference) + offset; }
};

/// A prism is a triangle times an interval along z. A pyramid has its apex above the origin.
struct ReferenceCell {
  int dimension = 0;
  bool simplex = true;
  bool box = true;  // an interval is both
  /// By facet: an affine coordinate that is 0 on it and 1 at the farthest vertex.
  std::vector<FacetCoordinate> coordinates;
  /// In the order of the first-order basis: x fastest.
  std::vector<Point> vertices;
  /// Each facet's vertices, in the order of the facet type's own.
  std::vector<std::vector<int>> facets;
  Point centre;

  [[nodiscard]] CellType facet_type(int facet) const;
  /// How far a reference point lies outside the cell; not positive inside.
  [[nodiscard]] double outside(const Point& reference) const;
};

const ReferenceCell& reference_cell(CellType type);
CellType simplex_type(int dimension);
CellType tensor_type(int dimension);

/// Functions that are 1 at one of a cell's equally spaced nodes and 0 at the others.
class LagrangeBasis {
 public:
  LagrangeBasis(CellType type, int order);

  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }
  [[nodiscard]] const std::vector<Point>& nodes() const { return nodes_; }
  /// The node at a reference point, or -1.
  [[nodiscard]] int node_at(const Point& reference) const;
  /// The nodes that lie on a facet.
  [[nodiscard]] const std::vector<int>& facet_nodes(int facet) const { return facet_nodes_[facet]; }

  [[nodiscard]] std::vector<double> values(const Point& reference) const;
  /// `gradients` are with respect to the reference coordinates, and may be empty if not wanted.
  void evaluate(const Point& reference, std::span<double> values, std::span<Point> gradients) const;

 private:
  void evaluate_pyramid(const Point& reference, std::span<double> values,
                        std::span<Point> gradients) const;

  // A function is a product of one polynomial in each facet's coordinate, which serves simplices,
  // boxes and prisms alike. A pyramid's is a sum of rational modes.
  int order_;
  std::vector<FacetCoordinate> coordinates_;
  std::vector<double> mode_weights_;  // [node][mode]
  std::vector<Point> nodes_;
  std::vector<std::array<int, 6>> degrees_;  // [node][facet]
  std::vector<std::vector<int>> facet_nodes_;
};

const LagrangeBasis& lagrange_basis(CellType type, int order);

struct QuadratureRule {
  std::vector<Point> points;
  std::vector<double> weights;  // they sum to the reference cell's measure
};

/// Gauss points, `count` (1 to 8) along each axis: exact to degree 2 count - 1.
const QuadratureRule& quadrature(CellType type, int count);

}  // namespace poreweave
