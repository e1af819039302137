#include "cpu/fem/space/rules.hpp"

#include "core/geometry/holes.hpp"
#include "core/geometry/integrate.hpp"
#include "core/tolerances.hpp"

namespace poreweave::fem {
namespace {

/// Adds Gauss points on each piece. A box cell's functions have a higher total degree than their
/// order, so its pieces need more points.
void add_pieces(const Space& space, std::span<const SignedSimplex> pieces, const Point& shift,
                CellRule& rule) {
  const bool simplex = reference_cell(space.mesh().cells[rule.cell].type).simplex;
  for (const SignedSimplex& piece : pieces) {
    rule.pieces.push_back({piece.simplex.moved(shift), piece.sign});
    const int degree = space.order() * (simplex ? 1 : piece.simplex.dimension);
    integrate(piece.simplex, std::max(space.order(), degree / 2) + 1,
              [&](const Point& x, double weight) {
                rule.reference.push_back(space.reference(rule.cell, x + shift));
                rule.weights.push_back(piece.sign * weight);
              });
  }
}

std::vector<Box> common_parts(std::span<const Box> first, std::span<const Box> second,
                              int dimension) {
  std::vector<Box> parts;
  for (const Box& a : first) {
    for (const Box& b : second) {
      if (a.meets(b) && a.within(b).volume(dimension) > 0) parts.push_back(a.within(b));
    }
  }
  return parts;
}

std::vector<SignedSimplex> positive(std::span<const Simplex> simplices) {
  std::vector<SignedSimplex> all;
  for (const Simplex& simplex : simplices) all.push_back({simplex});
  return all;
}

/// The parts of a facet's piece, set back into its cell, that lie outside all windows. Nothing if
/// no window cuts the piece.
std::optional<std::vector<Simplex>> visible_parts(const Space& space, const BoundaryPiece& piece,
                                                  const OverlapGeometry& overlap) {
  return outside_of(overlap.windows(), {set_back(piece, overlap)}, space.mesh().dimension);
}

bool is_cut(const Space& space, std::span<const BoundaryPiece> pieces,
            const OverlapGeometry& overlap) {
  return std::ranges::any_of(pieces, [&](const BoundaryPiece& piece) {
    return visible_parts(space, piece, overlap).has_value();
  });
}

/// A rule over the simplices that `select` returns for the visible parts of a facet's pieces.
template <class Select>
std::optional<CellRule> partial_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap, const Select& select) {
  CellRule rule{facet.cell, {}, {}, {}};
  for (const BoundaryPiece& piece : space.region().pieces(facet)) {
    const std::vector<Simplex> parts =
        visible_parts(space, piece, overlap).value_or(std::vector{set_back(piece, overlap)});
    add_pieces(space, select(parts), overlap.tolerance() * piece.normal, rule);
    rule.normals.resize(rule.weights.size(), piece.normal);
  }
  return rule.weights.empty() ? std::nullopt : std::optional(rule);
}

}  // namespace

int gauss_count(const Space& space, std::size_t cell) {
  return space.order() + space.mesh().cells[cell].order;
}

CellRule facet_rule(const Space& space, const Facet& facet) {
  const ReferenceCell& cell = reference_cell(space.mesh().cells[facet.cell].type);
  Simplex corner;  // its edges are the axes of the facet's own coordinates
  corner.dimension = cell.dimension - 1;
  for (int k = 0; k < cell.dimension; ++k) {
    corner.vertices[k] = cell.vertices[cell.facets[facet.local][k]];
  }
  const Point area = corner.measure() * std::max(1, corner.dimension) * corner.normal(cell.centre);
  const QuadratureRule& gauss =
      quadrature(cell.facet_type(facet.local), gauss_count(space, facet.cell));
  CellRule rule{facet.cell, {}, {}, {}, positive(space.mesh().simplices(facet))};
  for (std::size_t k = 0; k < gauss.points.size(); ++k) {
    const CellMap map =
        space.mesh().map(facet.cell, rule.reference.emplace_back(corner.at(gauss.points[k])));
    const auto rows = map.inverse();
    // Nanson's formula maps the reference facet's area vector into space.
    const Point mapped = area[0] * rows[0] + area[1] * rows[1] + area[2] * rows[2];
    rule.weights.push_back(gauss.weights[k] * std::abs(map.determinant()) * norm(mapped));
    rule.normals.push_back(normalised(mapped));
  }
  return rule;
}

std::optional<CellRule> subdivided_rule(const Space& space, const CellRule& rule,
                                        std::span<const Subdivisions* const> subdivisions) {
  std::optional<std::vector<Box>> boxes;
  for (const Subdivisions* each : subdivisions) {
    if (const auto found = each->find(rule.cell); found != each->end())
      boxes = boxes ? common_parts(*boxes, found->second, space.mesh().dimension) : found->second;
  }
  if (!boxes || (rule.pieces.empty() && !rule.reference.empty())) return std::nullopt;
  const Mesh& mesh = space.mesh();
  const std::vector<SignedSimplex> pieces =
      rule.pieces.empty() ? positive(mesh.simplices(rule.cell)) : rule.pieces;
  CellRule fine{rule.cell, {}, {}, {}, {}, rule.is_cut};
  const auto add = [&](const Point& x, double weight) {
    fine.reference.push_back(space.reference(rule.cell, x));
    fine.weights.push_back(weight);
    if (!rule.normals.empty()) fine.normals.push_back(rule.normals[0]);
  };
  const Box cell = mesh.bounds(rule.cell);
  const bool fills_box =
      rule.pieces.empty() &&
      mesh.measure(rule.cell) > (1 - rounding_margin) * cell.volume(mesh.dimension);
  std::vector<Simplex> parts;
  for (const Box& box : *boxes) {
    if (fills_box) {
      integrate(box, add);
      continue;
    }
    // A facet may lie on the cell's box, or just outside it by rounding.
    std::vector<HalfSpace> planes = half_spaces(box, mesh.dimension);
    std::erase_if(planes, [&](const HalfSpace& plane) {
      return plane.offset >= std::max(dot(plane.normal, cell.min), dot(plane.normal, cell.max));
    });
    double measure = 0;
    Point moment;
    for (const auto& [simplex, sign] : pieces) {
      parts.clear();
      clip(simplex, planes, parts);
      for (const Simplex& part : parts) {
        measure += sign * part.measure();
        moment += sign * part.measure() * (part.centre() - box.min);
      }
    }
    if (rule.normals.empty() && measure > (1 - rounding_margin) * box.volume(mesh.dimension)) {
      integrate(box, add);
    } else if (measure > 0) {
      add(box.clamp(box.min + 1 / measure * moment), measure);
    }
  }
  return fine.weights.empty() ? std::nullopt : std::optional(fine);
}

CellRule visible_rule(const Space& space, std::size_t cell, std::span<const Box> windows) {
  // Relative to the full weight. It keeps the matrix regular, and adds only this share of the
  // hidden volume to the cell.
  constexpr double hidden_weight = 1e-7;
  CellRule rule{cell, {}, {}, {}};
  if (windows.empty()) return rule;
  const Mesh& mesh = space.mesh();
  const auto parts = outside_of(windows, mesh.simplices(cell), mesh.dimension);
  if (!parts) return rule;
  const QuadratureRule& gauss = quadrature(mesh.cells[cell].type, gauss_count(space, cell));
  rule.is_cut = true;
  rule.hidden_points = gauss.points.size();
  rule.reference = gauss.points;
  for (std::size_t k = 0; k < gauss.points.size(); ++k)
    rule.weights.push_back(hidden_weight * gauss.weights[k] *
                           std::abs(mesh.map(cell, gauss.points[k]).determinant()));
  add_pieces(space, positive(*parts), {}, rule);
  return rule;
}

std::optional<CellRule> visible_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap) {
  if (!is_cut(space, space.region().pieces(facet), overlap)) return facet_rule(space, facet);
  return partial_rule(space, facet, overlap, positive);
}

std::optional<CellRule> covered_rule(const Space& space, std::size_t cell,
                                     const OverlapGeometry& overlap) {
  const Cover cover = overlap.coarser_cover(space.mesh().bounds(cell));
  if (cover == Cover::none) return std::nullopt;
  if (cover == Cover::all) return visible_rule(space, cell, overlap.windows());
  std::vector<Simplex> simplices = space.mesh().simplices(cell);
  simplices = outside_of(overlap.windows(), simplices, space.mesh().dimension).value_or(simplices);
  const double share = simplices.empty() ? 1 : overlap.owned_share(simplices);
  if (share == 1) return std::nullopt;
  if (share == 0) return visible_rule(space, cell, overlap.windows());
  CellRule rule{cell, {}, {}, {}};
  add_pieces(space, overlap.covered(simplices), {}, rule);
  return rule;
}

std::optional<CellRule> covered_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap) {
  const std::vector<BoundaryPiece> pieces = space.region().pieces(facet);
  std::vector<Simplex> inside;
  for (const BoundaryPiece& piece : pieces) inside.push_back(set_back(piece, overlap));
  const double share = overlap.owned_share(inside);
  if (share == 1) return std::nullopt;
  if (share == 0) return visible_rule(space, facet, overlap);
  return partial_rule(space, facet, overlap,
                      [&](std::span<const Simplex> parts) { return overlap.covered(parts); });
}

}  // namespace poreweave::fem
