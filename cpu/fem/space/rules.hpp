// Where integrals are taken: over cells and facets, or over their covered parts.
#pragma once

#include "core/expression/subcell.hpp"
#include "cpu/fem/space/space.hpp"

namespace poreweave::fem {

/// Quadrature points in one cell. An empty list stands for the Gauss rule of the whole cell.
struct CellRule {
  std::size_t cell = 0;
  std::vector<Point> reference;
  std::vector<double> weights;  // volumes or areas in space; some are negative in a cut cell
  std::vector<Point> normals;   // on a facet
  std::vector<SignedSimplex> pieces = {};  // what it covers, unless that is the whole cell
  bool is_cut = false;                     // by a window
  std::size_t hidden_points = 0;           // leading points with tiny weights: see visible_rule
};

/// The quadrature of a whole mesh, or of the part that coarser subdomains own.
struct Domain {
  std::vector<CellRule> cells;
  std::vector<std::vector<CellRule>> facets;  // by boundary of the problem
  std::vector<Weights> inner;                 // by boundary: see inner_measures
  /// By boundary, in a solved flow: the volume a time that leaves at each unknown.
  std::vector<Weights> leaving;
};

/// Gauss points along each axis of a cell.
int gauss_count(const Space& space, std::size_t cell);

CellRule facet_rule(const Space& space, const Facet& facet);

/// A finer rule over the same part of the cell, whose pieces each lie in one box of every
/// subdivision. Nothing if no subdivision has the cell.
std::optional<CellRule> subdivided_rule(const Space& space, const CellRule& rule,
                                        std::span<const Subdivisions* const> subdivisions);

/// A rule for the part outside all `windows`. The rest of a cell keeps a tiny weight, as in the
/// finite cell method, so that a sliver leaves no unknown undetermined. A hidden facet has no rule.
CellRule visible_rule(const Space& space, std::size_t cell, std::span<const Box> windows);
std::optional<CellRule> visible_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap);

/// A rule for the visible part that coarser subdomains own, if there is such a part.
std::optional<CellRule> covered_rule(const Space& space, std::size_t cell,
                                     const OverlapGeometry& overlap);
std::optional<CellRule> covered_rule(const Space& space, const Facet& facet,
                                     const OverlapGeometry& overlap);

/// A boundary piece just inside its cell, so that rounding cannot put it outside a coarser
/// subdomain with the same boundary.
inline Simplex set_back(const BoundaryPiece& piece, const OverlapGeometry& overlap) {
  return piece.simplex.moved(-overlap.tolerance() * piece.normal);
}

}  // namespace poreweave::fem
