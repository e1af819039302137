#include "core/geometry/region.hpp"

#include "core/tolerances.hpp"

namespace poreweave {

Region::Region(const Box& box, int dimension)
    : Region(std::make_shared<Mesh>(box_mesh(box, {1, 1, 1}, tensor_type(dimension)))) {}

Region::Region(std::shared_ptr<const Mesh> mesh)
    : mesh_(std::move(mesh)), facets_(mesh_->boundary_facets()) {
  std::vector<Box> boxes;
  for (std::size_t cell = 0; cell < mesh_->cells.size(); ++cell) {
    boxes.push_back(mesh_->bounds(cell));
    measure_ += mesh_->measure(cell);
  }
  cell_tree_ = BoxTree(boxes);
  for (const int node : mesh_->cell_nodes) bounds_.include(mesh_->nodes[node]);
  // Relative. It allows for the rounding in a sum over all the cells' measures.
  constexpr double measure_rounding = 1e-10;
  fills_bounds_ = std::abs(measure_ / bounds_.volume(mesh_->dimension) - 1) < measure_rounding;

  boxes.clear();
  for (const Facet& facet : facets_) {
    for (const BoundaryPiece& piece : pieces(facet)) {
      boundary_.push_back(piece);
      boxes.push_back(piece.simplex.bounds());
    }
  }
  boundary_tree_ = BoxTree(boxes);
}

std::vector<BoundaryPiece> Region::pieces(const Facet& facet) const {
  const Point inside = mesh_->simplices(facet.cell)[0].centre();
  std::vector<BoundaryPiece> result;
  for (const Simplex& simplex : mesh_->simplices(facet)) {
    result.push_back({simplex, simplex.normal(inside)});
  }
  return result;
}

std::optional<Region::Location> Region::locate(const Point& x, double slack) const {
  constexpr double coordinate_rounding = 1e-14;  // relative to the distance from the origin
  constexpr double on_facet = 1e-12;  // in reference coordinates: so near a facet counts as inside
  const Point reach = diagonal(mesh_->dimension, slack + coordinate_rounding * norm(x));
  std::optional<Location> best;
  double least = Box::far;
  for (const std::size_t cell : cell_tree_.meeting(Box::around(x, reach))) {
    const auto reference = mesh_->invert(cell, x);
    if (!reference) continue;
    const double outside = reference_cell(mesh_->cells[cell].type).outside(*reference);
    if (outside <= on_facet) return Location{cell, *reference};
    const double distance = outside * norm(mesh_->bounds(cell).size()) / mesh_->dimension;
    if (distance <= reach[0] && distance < least) {
      least = distance;
      best = {cell, *reference};
    }
  }
  return best;
}

bool Region::contains(const Point& x, double slack) const {
  if (fills_bounds_) return bounds_.grown(diagonal(3, slack)).contains(x);
  return locate(x, slack).has_value();
}

Cover Region::cover(const Box& box) const {
  const Box inner = box.grown(-rounding_margin * box.size());
  if (!bounds_.meets(inner)) return Cover::none;
  if (fills_bounds_) {
    return bounds_.contains(inner.min) && bounds_.contains(inner.max) ? Cover::all : Cover::part;
  }
  if (!boundary_tree_.meeting(inner).empty()) return Cover::part;
  return contains(box.centre()) ? Cover::all : Cover::none;
}

void Region::intersect(const Simplex& simplex, std::vector<Simplex>& pieces) const {
  if (fills_bounds_) {
    clip(simplex, half_spaces(bounds_, mesh_->dimension), pieces);
  } else {
    cut_by_cells(simplex, pieces);
  }
}

void Region::cut_by_cells(const Simplex& simplex, std::vector<Simplex>& pieces) const {
  for (const std::size_t cell : cell_tree_.meeting(simplex.bounds())) {
    for (const Simplex& part : mesh_->simplices(cell)) clip(simplex, half_spaces(part), pieces);
  }
}

}  // namespace poreweave
