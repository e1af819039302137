// Which kind of condition holds where. Flow and transport sort their boundary faces by it alike.
#pragma once

#include <cstdint>
#include <vector>

#include "core/named.hpp"

namespace poreweave {

enum class BoundaryKind : std::uint8_t { closed, dirichlet, flux, periodic };

/// What overlapping subdomains exchange: `flux` is Dirichlet-Neumann, `value` Dirichlet-Dirichlet.
enum class Exchange : std::uint8_t { flux, value };

struct OuterBoundary : Named {
  BoundaryKind kind = BoundaryKind::closed;
  bool declared = false;  // in the case file
};

struct BoundaryKinds {
  std::vector<OuterBoundary> outer;  // as TransportProblem::boundaries
  Exchange exchange = Exchange::flux;
  /// A given velocity is not solved to balance on the discrete interfaces, so they must have the
  /// true areas where a coarser subdomain covers part of a lattice's face.
  bool exact_areas = false;
};

}  // namespace poreweave
