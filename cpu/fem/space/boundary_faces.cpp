#include "cpu/fem/space/boundary_faces.hpp"

#include <fmt/format.h>
#include <map>

#include "core/error.hpp"
#include "cpu/fem/space/inner_boundaries.hpp"

namespace poreweave::fem {
namespace {

class FaceFinder {
 public:
  FaceFinder(const Space& space, const BoundaryKinds& kinds, const OverlapGeometry& overlap)
      : space_(space), kinds_(kinds), overlap_(overlap) {}

  BoundaryFaces find() {
    boundary_faces_.whole.facets.resize(kinds_.outer.size());
    boundary_faces_.covered.facets.resize(kinds_.outer.size());
    const std::vector<Box> windows = overlap_.windows();
    for (std::size_t cell = 0; cell < space_.mesh().cells.size(); ++cell) {
      boundary_faces_.whole.cells.push_back(visible_rule(space_, cell, windows));
      if (auto rule = covered_rule(space_, cell, overlap_)) {
        boundary_faces_.covered.cells.push_back(std::move(*rule));
      }
    }
    for (const Facet& facet : space_.region().facets()) add(facet);
    for (int boundary = 0; boundary < std::ssize(kinds_.outer); ++boundary) add_inner(boundary);
    list_fixed();
    boundary_faces_.interface_points = overlap_.interface_quadrature();
    if (by_flux()) {
      for (const auto& [at, area] : boundary_faces_.interface_points)
        boundary_faces_.coupling_mesh.flux_points.push_back({at, area, {}});
    }
    if (!boundary_faces_.coupling_mesh.patches.empty() || !windows.empty())
      boundary_faces_.coupling_mesh.loads = space_.size();
    return std::move(boundary_faces_);
  }

 private:
  [[nodiscard]] bool by_flux() const { return kinds_.exchange == Exchange::flux; }

  [[nodiscard]] std::vector<int> unknowns_on(const Facet& facet) const {
    std::vector<int> unknowns;
    for (const int node : space_.basis(facet.cell).facet_nodes(facet.local)) {
      unknowns.push_back(space_.unknowns(facet.cell)[node]);
    }
    return unknowns;
  }

  /// Whether any part of the piece, judged beside its corners, lies in a donor of values.
  [[nodiscard]] bool takes_values(const BoundaryPiece& piece) const {
    // The share of the way from a corner to the centre. A donor that only touches the corner is
    // missed.
    constexpr double inset = 0.05;
    const Simplex& simplex = piece.simplex;
    return std::ranges::any_of(
        std::span(simplex.vertices).first(simplex.dimension + 1), [&](const Point& corner) {
          const Adjacent adjacent =
              overlap_.adjacent(corner + inset * (simplex.centre() - corner), piece.normal);
          return by_flux() ? adjacent.coarse : adjacent.interface();
        });
  }

  /// The number of the facet's boundary, or -1 for a nameless wall. A declared name takes
  /// precedence over the side of the bounding box.
  [[nodiscard]] int boundary_of(const Facet& facet, const BoundaryPiece& piece, int side) const {
    const std::vector<std::string> names = space_.mesh().names_of(facet);
    int found = -1;
    for (int index = 0; index < std::ssize(kinds_.outer); ++index) {
      const OuterBoundary& boundary = kinds_.outer[index];
      if (!boundary.declared || std::ranges::count(names, boundary.name) == 0) continue;
      if (found >= 0) {
        throw InputError(boundary.origin,
                         fmt::format("the facet at {} is also in boundary \"{}\"; keep one of them",
                                     to_string(piece.simplex.centre()), kinds_.outer[found].name));
      }
      found = index;
    }
    return found >= 0 ? found : side;
  }

  void add(const Facet& facet) {
    const std::vector<BoundaryPiece> pieces = space_.region().pieces(facet);
    const Adjacent adjacent = overlap_.adjacent(pieces[0].simplex.centre(), pieces[0].normal);
    if (!adjacent.interface()) add_outer(facet, boundary_of(facet, pieces[0], adjacent.side));
    for (const BoundaryPiece& piece : pieces) {
      if (takes_values(piece)) {
        for (const int unknown : unknowns_on(facet)) {
          if (overlap_.shared(space_.positions()[unknown])) from_others_[unknown] += piece.normal;
        }
      }
      if (by_flux() && adjacent.side < 0 && overlap_.finer_near(piece.simplex.bounds())) {
        const Simplex inside = set_back(piece, overlap_);
        const double share = overlap_.owned_share({&inside, 1});
        if (share > 0)
          boundary_faces_.coupling_mesh.patches.push_back(
              {piece, share, facet.cell, kinds_.exact_areas});
      }
    }
  }

  void add_outer(const Facet& facet, int boundary) {
    if (boundary < 0 || kinds_.outer[boundary].kind == BoundaryKind::periodic) return;
    std::optional<CellRule> visible = visible_rule(space_, facet, overlap_);
    if (!visible) return;
    boundary_faces_.whole.facets[boundary].push_back(std::move(*visible));
    if (auto rule = covered_rule(space_, facet, overlap_)) {
      boundary_faces_.covered.facets[boundary].push_back(std::move(*rule));
    }
    if (kinds_.outer[boundary].kind != BoundaryKind::dirichlet) return;
    for (const int unknown : unknowns_on(facet)) fix(unknown, boundary);
  }

  void add_inner(int boundary) {
    const OuterBoundary& named = kinds_.outer[boundary];
    Weights& covered = boundary_faces_.covered.inner.emplace_back();
    for (const Weight& each : boundary_faces_.whole.inner.emplace_back(
             named.declared ? inner_measures(space_, named) : Weights{})) {
      const Point& x = space_.positions()[each.index];
      if (overlap_.coarser_cover({x, x}) == Cover::all) covered.push_back(each);
      if (named.kind == BoundaryKind::dirichlet) fix(static_cast<int>(each.index), boundary);
    }
  }

  void fix(int unknown, int boundary) {
    int& chosen = from_boundary_.try_emplace(unknown, boundary).first->second;
    chosen = std::min(chosen, boundary);
  }

  void list_fixed() {
    for (const auto& [unknown, outward] : from_others_) {
      if (from_boundary_.contains(unknown)) continue;
      boundary_faces_.fixed.push_back(unknown);
      boundary_faces_.coupling_mesh.dirichlet_points.push_back(
          {space_.positions()[unknown], norm(outward) > 0 ? normalised(outward) : outward});
    }
    for (int boundary = 0; boundary < std::ssize(kinds_.outer); ++boundary) {
      boundary_faces_.first_fixed.push_back(boundary_faces_.fixed.size());
      for (const auto& [unknown, its_boundary] : from_boundary_) {
        if (its_boundary == boundary) boundary_faces_.fixed.push_back(unknown);
      }
    }
    boundary_faces_.first_fixed.push_back(boundary_faces_.fixed.size());
  }

  const Space& space_;
  const BoundaryKinds& kinds_;
  const OverlapGeometry& overlap_;
  BoundaryFaces boundary_faces_;
  std::map<int, Point> from_others_;  // by unknown: the sum of its facets' normals
  std::map<int, int> from_boundary_;
};

}  // namespace

BoundaryFaces find_boundary_faces(const Space& space, const BoundaryKinds& kinds,
                                  const OverlapGeometry& overlap) {
  return FaceFinder(space, kinds, overlap).find();
}

}  // namespace poreweave::fem
