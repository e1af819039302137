// An unstructured mesh of straight or curved cells, of mixed types.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/geometry/reference_cell.hpp"
#include "core/geometry/simplex.hpp"

namespace poreweave {

struct Cell {
  CellType type = CellType::interval;
  std::uint8_t order = 1;  // of its geometry: 2 if curved
  int group = 0;           // into Mesh::groups
  std::size_t first_node = 0;
};

/// A facet's vertices, sorted and padded with -1, so that both of its cells give the same key.
using FacetKey = std::array<int, 4>;
FacetKey facet_key(std::span<const int> vertices);

struct Facet {
  std::size_t cell = 0;
  int local = 0;  // into ReferenceCell::facets
};

/// The map from a reference cell to space, at one point.
struct CellMap {
  Point x;
  std::array<Point, 3> tangents;  // dx/dξ, completed with unit vectors past the dimension

  [[nodiscard]] double determinant() const {
    return dot(tangents[0], cross(tangents[1], tangents[2]));
  }
  /// The gradients of the reference coordinates: the rows of the inverse Jacobian.
  [[nodiscard]] std::array<Point, 3> inverse() const;
};

struct Mesh {
  int dimension = 0;
  std::vector<Point> nodes;
  std::vector<Cell> cells;
  std::vector<int> cell_nodes;  // each cell's, in the order of its Lagrange basis
  /// The sets of names that cells and facets carry. The first is empty.
  std::vector<std::vector<std::string>> groups{{}};
  /// The named facets, each with its index in `groups`, sorted by key.
  std::vector<std::pair<FacetKey, int>> facet_groups;
  /// The entries of `facet_groups` that are not on the boundary: named points and lines, and named
  /// facets between two cells.
  std::vector<std::pair<FacetKey, int>> inner_groups;

  void add_cell(CellType type, int order, std::span<const int> its_nodes, int group = 0);

  [[nodiscard]] std::span<const int> nodes_of(std::size_t cell) const;
  [[nodiscard]] int vertex(std::size_t cell, int local) const;
  [[nodiscard]] FacetKey key(const Facet& facet) const;
  [[nodiscard]] std::vector<std::string> names_of(const Facet& facet) const;
  /// Every facet of every cell, sorted by key, so that the two sides of an inner facet are
  /// adjacent.
  [[nodiscard]] std::vector<std::pair<FacetKey, Facet>> sorted_facets() const;
  [[nodiscard]] std::vector<Facet> boundary_facets() const;

  [[nodiscard]] CellMap map(std::size_t cell, const Point& reference) const;
  /// The map at a point, from the values and the gradients of the cell's own basis there.
  [[nodiscard]] CellMap map(std::size_t cell, std::span<const double> values,
                            std::span<const Point> gradients) const;
  /// The reference point that maps to `x`, perhaps outside the cell; nothing if none is found.
  [[nodiscard]] std::optional<Point> invert(std::size_t cell, const Point& x) const;
  /// A box that holds the cell, with room for a curved cell's bulge.
  [[nodiscard]] Box bounds(std::size_t cell) const;
  [[nodiscard]] double measure(std::size_t cell) const;

  /// A cell or facet as simplices between its vertices: chords, where it is curved.
  [[nodiscard]] std::vector<Simplex> simplices(std::size_t cell) const;
  [[nodiscard]] std::vector<Simplex> simplices(const Facet& facet) const;
};

/// A box divided evenly, `counts` times along each axis, into cells of one type.
Mesh box_mesh(const Box& box, const std::array<int, 3>& counts, CellType type);

/// The simplices of a reference cell, as its vertices' numbers. Those of neighbouring boxes match.
const std::vector<std::vector<int>>& simplex_vertices(CellType type);

}  // namespace poreweave
