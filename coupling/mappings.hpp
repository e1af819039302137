// The weights that carry values and amounts across every interface. They are built once.
#pragma once

#include "coupling/conservative_mapping.hpp"

namespace poreweave {

/// A crossing, and where its amount lands.
struct MappedFluxPoint {
  FluxTarget target;
  double area = 0;
  /// How far into the receiver an amount spreads in one step. An estimate: it only scales
  /// unknowns of the iteration, and changes no result.
  double depth = 0;
  double flow = 0;  // see FluxPoint
};

/// A crossing through which fluid leaves the senior at some time.
///
/// A flux alone cannot hold back a senior's error there: it piles up against the boundary. So the
/// fluid also carries over the difference between the two sides' values.
struct Outlet {
  std::size_t donor = 0;
  std::size_t flux_point = 0;
  std::size_t coarse_sample = 0;
  std::size_t fine_sample = 0;
};

/// Of this rank's value points and crossings.
struct Mappings {
  ConsistentMapping samples;
  std::vector<ConservativeMapping> conservative;
  std::vector<std::vector<std::size_t>> values;             // [subdomain][value point]: a tap
  std::vector<std::vector<MappedFluxPoint>> mapped_points;  // [subdomain][crossing]
  std::vector<Outlet> outlets;
};

/// Its taps are yet to be connected. Throws InputError.
Mappings build_mappings(const Layout& layout, const Subdomains& subdomains);

/// The volume of fluid that leaves the senior through a passage in a step centred on `t`.
double outflow_volume(const Problem& problem, const MappedFluxPoint& mapped_point, double t);

}  // namespace poreweave
