#include "cpu/fem/rules.hpp"

#include "core/geometry/integrate.hpp"

namespace poreweave::fem {
namespace {

/// A box's functions are of a higher total degree than its order, and a cut piece sees that.
void add_pieces(const Space& space, std::span<const SignedSimplex> pieces, const Point& shift,
                CellRule& rule) {
  const bool simplex = reference_cell(space.mesh().cells[rule.cell].type).simplex;
  for (const SignedSimplex& piece : pieces) {
    const int degree = space.order() * (simplex ? 1 : piece.simplex.dimension);
    integrate(piece.simplex, std::max(space.order(), degree / 2) + 1,
              [&](const Point& x, double weight) {
                rule.reference.push_back(space.reference(rule.cell, x + shift));
                rule.weights.push_back(piece.sign * weight);
              });
  }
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
  const QuadratureRule& gauss = quadrature(cell.facet_type, gauss_count(space, facet.cell));
  CellRule rule{facet.cell, {}, {}, {}};
  for (std::size_t k = 0; k < gauss.points.size(); ++k) {
    const CellMap map =
        space.mesh().map(facet.cell, rule.reference.emplace_back(corner.at(gauss.points[k])));
    const auto rows = map.inverse();
    const Point mapped = area[0] * rows[0] + area[1] * rows[1] + area[2] * rows[2];  // Nanson
    rule.weights.push_back(gauss.weights[k] * std::abs(map.determinant()) * norm(mapped));
    rule.normals.push_back(normalised(mapped));
  }
  return rule;
}

std::optional<CellRule> covered_rule(const Space& space, std::size_t cell,
                                     const OverlapGeometry& overlap) {
  const Cover cover = overlap.coarser_cover(space.mesh().bounds(cell));
  if (cover == Cover::none) return std::nullopt;
  CellRule rule{cell, {}, {}, {}};
  if (cover == Cover::all) return rule;
  const std::vector<Simplex> simplices = space.mesh().simplices(cell);
  const double share = overlap.owned_share(simplices);
  if (share == 1) return std::nullopt;
  if (share > 0) add_pieces(space, overlap.covered(simplices), {}, rule);
  return rule;
}

std::optional<CellRule> covered_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap) {
  const std::vector<BoundaryPiece> pieces = space.region().pieces(facet);
  std::vector<Simplex> inside;
  for (const BoundaryPiece& piece : pieces) inside.push_back(set_back(piece, overlap));
  const double share = overlap.owned_share(inside);
  if (share == 1) return std::nullopt;
  if (share == 0) return facet_rule(space, facet);
  CellRule rule{facet.cell, {}, {}, {}};
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    add_pieces(space, overlap.covered({&inside[k], 1}), overlap.tolerance() * pieces[k].normal,
               rule);
    rule.normals.resize(rule.weights.size(), pieces[k].normal);
  }
  return rule;
}

}  // namespace poreweave::fem
