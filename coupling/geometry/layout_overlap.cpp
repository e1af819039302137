#include "coupling/geometry/layout_overlap.hpp"

#include "core/geometry/integrate.hpp"

namespace poreweave {

Adjacent LayoutOverlap::adjacent(const Point& at, const Point& outward) const {
  constexpr double parallel = 0.999;  // the cosine of 2.6°: normals this close face the same way
  const Point probe = layout_.past(at, outward);
  Adjacent result{layout_.holder(layout_.coarser(self_), probe).has_value(),
                  layout_.holder(layout_.finer(self_), probe).has_value(),
                  layout_.in_window(probe)};
  for (int side = 0; side < 2 * layout_.dimension(); ++side) {
    const double distance = std::abs(at[side / 2] - side_position(layout_.bounds(), side));
    if (distance <= tolerance() && dot(outward, side_normal(side)) > parallel) result.side = side;
  }
  result.boundary = result.side;
  const Box near = Box::around(at, diagonal(layout_.dimension(), 2 * tolerance()));
  for (const NamedPiece& piece : layout_[self_].named_pieces) {
    if (dot(piece.normal, outward) < parallel || !piece.simplex.bounds().meets(near)) continue;
    std::vector<Simplex> parts;
    clip(piece.simplex, half_spaces(near, layout_.dimension()), parts);
    if (parts.empty()) continue;
    result.boundary = piece.boundary;
    break;
  }
  return result;
}

std::vector<Box> LayoutOverlap::windows() const {
  std::vector<Box> boxes;
  for (const std::size_t window : layout_.windows())
    std::ranges::copy(layout_[window].boxes, std::back_inserter(boxes));
  return boxes;
}

bool LayoutOverlap::finer_near(const Box& box) const {
  return std::ranges::any_of(layout_.finer(self_), [&](std::size_t fine) {
    return layout_.region(fine).bounds().meets(box.grown(diagonal(3, tolerance())));
  });
}

Cover LayoutOverlap::coarser_cover(const Box& box) const {
  Cover most = Cover::none;
  if (is_window()) return most;
  for (const std::size_t coarse : layout_.coarser(self_)) {
    most = std::max(most, layout_.region(coarse).cover(box));
  }
  return most;
}

std::vector<SignedSimplex> LayoutOverlap::covered(std::span<const Simplex> simplices) const {
  std::vector<SignedSimplex> result;
  if (is_window()) return result;
  std::vector<Simplex> parts;
  for (const std::size_t coarse : layout_.coarser(self_)) {
    const auto add = [&](const Simplex& simplex, double sign) {
      parts.clear();
      layout_.region(coarse).intersect(simplex, parts);
      for (const Simplex& part : parts) result.push_back({part, sign});
    };
    // Inclusion-exclusion: what an earlier subdomain covers too is subtracted again.
    for (const SignedSimplex& counted : std::vector(result)) add(counted.simplex, -counted.sign);
    for (const Simplex& simplex : simplices) add(simplex, 1);
  }
  return result;
}

std::vector<SurfacePoint> LayoutOverlap::interface_quadrature() const {
  int order = 1;
  for (const SubdomainGeometry& each : layout_.subdomains()) order = std::max(order, each.degree);
  // Each piece is moved just past the rounding of the coordinates, so that one on the face between
  // two cells falls in only one of them.
  constexpr double coordinate_rounding = 1e-12;
  constexpr double sliver = 1e-9;  // of a cell's face: a smaller part is left over from clipping
  const double nudge =
      coordinate_rounding * (norm(layout_.bounds().min) + norm(layout_.bounds().max));
  std::vector<SurfacePoint> points;
  std::vector<Simplex> parts;
  for (const std::size_t coarse : layout_.coarser(self_)) {
    for (const BoundaryPiece& piece : layout_.region(coarse).boundary()) {
      parts.clear();
      layout_.region(self_).cut_by_cells(piece.simplex.moved(nudge * piece.normal), parts);
      for (const Simplex& part : parts) {
        if (layout_.holder(layout_.coarse_to_fine(), layout_.past(part.centre(), piece.normal)) !=
            self_)
          continue;
        if (part.measure() < sliver * std::pow(layout_[self_].spacing, part.dimension)) continue;
        integrate(part.moved(-nudge * piece.normal), order + 1, [&](const Point& x, double weight) {
          points.push_back({x, weight * piece.normal});
        });
      }
    }
  }
  return points;
}

}  // namespace poreweave
