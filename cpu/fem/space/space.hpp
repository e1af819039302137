// The continuous Lagrange functions of one order on a mesh, and the numbering of their unknowns.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/subdomain/geometry.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave::fem {

class Space {
 public:
  /// Throws InputError if the nodes on two periodic sides do not match within `tolerance`.
  Space(const SubdomainGeometry& geometry, double tolerance);

  [[nodiscard]] const Region& region() const { return region_; }
  [[nodiscard]] const Mesh& mesh() const { return region_.mesh(); }
  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] std::ptrdiff_t size() const { return std::ssize(positions_); }
  [[nodiscard]] const std::vector<Point>& positions() const { return positions_; }

  [[nodiscard]] const LagrangeBasis& basis(std::size_t cell) const {
    return lagrange_basis(mesh().cells[cell].type, order_);
  }
  [[nodiscard]] std::span<const int> unknowns(std::size_t cell) const {
    return std::span(cell_unknowns_).subspan(first_[cell], first_[cell + 1] - first_[cell]);
  }
  [[nodiscard]] bool has_thickness() const { return !thickness_.empty(); }
  /// The weight of all integrals, which is 1 unless the thickness varies. Throws InputError.
  [[nodiscard]] double thickness(std::size_t cell, const Point& x) const {
    return has_thickness() ? thickness_[mesh().cells[cell].group].checked(x, 0, Range::positive)
                           : 1;
  }

  /// The reference coordinates of a point in or beside a cell.
  [[nodiscard]] Point reference(std::size_t cell, const Point& x) const;
  /// The values of a cell's functions at a reference point.
  [[nodiscard]] Weights weights(std::size_t cell, const Point& reference) const;

  /// The values of the shape functions at a point in space. Empty if the point is farther than
  /// `reach` from the mesh.
  [[nodiscard]] Weights weights_near(const Point& at, double reach) const;
  /// A cell's nodes, moved just inside, so that what jumps between cells is taken on this side.
  [[nodiscard]] std::vector<Point> inner_nodes(std::size_t cell) const;

  [[nodiscard]] DisplayCells display_cells() const;

 private:
  void number_points();
  void join_periodic_sides(const SubdomainGeometry& geometry, double tolerance);

  const Region& region_;
  int order_;
  std::vector<Expression> thickness_;
  std::vector<std::size_t> first_;  // by cell: its start in `cell_points_` and `cell_unknowns_`
  std::vector<int> cell_points_;
  std::vector<int> cell_unknowns_;
  std::vector<Point> points_;  // as `positions_`, with periodic images apart
  std::vector<int> point_unknowns_;
  std::vector<Point> positions_;
};

}  // namespace poreweave::fem
