// How a mesh meets the rest of the problem: what holds on each facet, and its covered part.
#pragma once

#include "core/problem/boundary_kinds.hpp"
#include "core/subdomain/interface.hpp"
#include "core/subdomain/overlap_geometry.hpp"
#include "cpu/fem/space/rules.hpp"

namespace poreweave::fem {

struct BoundaryFaces {
  Domain whole;
  Domain covered;
  /// The unknowns whose values are given: the Dirichlet points', then each boundary's.
  std::vector<int> fixed;
  std::vector<std::size_t> first_fixed;  // by boundary, and one past the last
  std::vector<SurfacePoint> interface_points;
  /// A load goes to the unknown of the same number, and a patch's id is its cell.
  CouplingMesh coupling_mesh;

  [[nodiscard]] std::span<const int> fixed_on(std::size_t boundary) const {
    return std::span(fixed).subspan(first_fixed[boundary],
                                    first_fixed[boundary + 1] - first_fixed[boundary]);
  }
};

/// Throws InputError where two declared boundaries name one facet.
BoundaryFaces find_boundary_faces(const Space& space, const BoundaryKinds& kinds,
                                  const OverlapGeometry& overlap);

}  // namespace poreweave::fem
