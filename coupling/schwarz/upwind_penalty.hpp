// The Robin term of the flux exchange.
//
// Where fluid leaves the coarse subdomain, a Neumann condition alone lets its error pile up against
// the boundary. So the amount V (u_coarse - u_fine) also passes to the fine side, where V is the
// volume that leaves in the step. It vanishes as the two agree, and conserves mass.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/clock.hpp"
#include "coupling/mapping/mappings.hpp"

namespace poreweave {

/// A flux point through which fluid leaves the coarse subdomain at some time.
struct Outlet {
  std::size_t subdomain = 0;  // the fine one
  std::size_t flux_point = 0;
  std::size_t coarse_sample = 0;
  std::size_t fine_sample = 0;
  double volume = 0;  // V
};

class UpwindPenalty {
 public:
  /// Adds the outlets' samples to the mappings.
  UpwindPenalty(const TransportProblem& problem, const Clock& clock, const Layout& layout,
                const Interfaces& interfaces, Mappings& mappings);

  [[nodiscard]] const std::vector<Outlet>& outlets() const { return outlets_; }
  /// Finds the outlets' volumes for a step centred on `t`.
  void update_volumes(double t);

  /// Roughly the amount that raises the coarse side of a flux point by a unit of concentration. It
  /// only scales unknowns of the iteration.
  [[nodiscard]] double capacity(std::size_t subdomain, std::size_t flux_point) const {
    return points_[subdomain][flux_point].area * points_[subdomain][flux_point].depth;
  }

 private:
  struct MappedPoint : FluxTarget {
    double area = 0;
    double flow = 0;   // see FluxPoint; 0 unless it is outward
    double depth = 0;  // how far into the receiver an amount spreads in one step
  };

  [[nodiscard]] double outflow_volume(const MappedPoint& point, double t) const;
  [[nodiscard]] double spreading_depth(const MappedPoint& point,
                                       const SubdomainGeometry& receiver) const;

  Clock clock_;
  const TransportProblem& problem_;
  std::vector<std::vector<MappedPoint>> points_;  // [subdomain][flux point]
  std::vector<Outlet> outlets_;
};

}  // namespace poreweave
