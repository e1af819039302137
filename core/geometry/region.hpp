// The part of space that a subdomain fills, indexed for searches.
#pragma once

#include <memory>
#include <optional>

#include "core/geometry/box_tree.hpp"
#include "core/geometry/mesh.hpp"

namespace poreweave {

/// A flat piece of a boundary.
struct BoundaryPiece {
  Simplex simplex;
  Point normal;  // outward
};

enum class Cover : std::uint8_t { none, part, all };

class Region {
 public:
  struct Location {
    std::size_t cell = 0;
    Point reference;
  };

  explicit Region(std::shared_ptr<const Mesh> mesh);
  Region(const Box& box, int dimension);

  [[nodiscard]] const Mesh& mesh() const { return *mesh_; }
  [[nodiscard]] const Box& bounds() const { return bounds_; }
  [[nodiscard]] double measure() const { return measure_; }
  [[nodiscard]] const std::vector<Facet>& facets() const { return facets_; }
  [[nodiscard]] std::vector<BoundaryPiece> pieces(const Facet& facet) const;
  [[nodiscard]] const std::vector<BoundaryPiece>& boundary() const { return boundary_; }

  /// The cell that holds `x`, or one that misses it by about `slack` (a length) at most.
  [[nodiscard]] std::optional<Location> locate(const Point& x, double slack) const;
  [[nodiscard]] bool contains(const Point& x, double slack = 0) const;
  /// How much of the box lies in the region. A box that only comes near the boundary may give
  /// `part`.
  [[nodiscard]] Cover cover(const Box& box) const;
  /// Appends the part of `simplex` that lies in the region.
  void intersect(const Simplex& simplex, std::vector<Simplex>& pieces) const;
  /// As `intersect`, but each piece lies in one cell.
  void cut_by_cells(const Simplex& simplex, std::vector<Simplex>& pieces) const;

 private:
  std::shared_ptr<const Mesh> mesh_;
  Box bounds_;
  double measure_ = 0;
  bool fills_bounds_ = false;  // the region is its bounding box, so searches need no tree
  BoxTree cell_tree_;
  std::vector<Facet> facets_;
  std::vector<BoundaryPiece> boundary_;
  BoxTree boundary_tree_;
};

}  // namespace poreweave
