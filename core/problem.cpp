#include "core/problem.hpp"

namespace poreweave {

BoundaryKinds Problem::boundary_kinds() const {
  BoundaryKinds kinds{{}, coupling.exchange};
  for (const Boundary& boundary : boundaries) {
    const BoundaryKind kind = boundary.type == BoundaryType::wall       ? BoundaryKind::closed
                              : boundary.type == BoundaryType::value    ? BoundaryKind::dirichlet
                              : boundary.type == BoundaryType::periodic ? BoundaryKind::periodic
                                                                        : BoundaryKind::flux;
    kinds.outer.push_back({boundary, kind, boundary.declared});
  }
  return kinds;
}

}  // namespace poreweave
