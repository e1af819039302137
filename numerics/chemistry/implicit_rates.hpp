// Rate laws at many sites on the host, each as the extent of an ImplicitStep over its reach.
#pragma once

#include <atomic>

#include "core/parallel/parallel.hpp"
#include "core/problem/transport_problem.hpp"
#include "core/subdomain/steady.hpp"
#include "numerics/chemistry/implicit.hpp"
#include "numerics/chemistry/react.hpp"

namespace poreweave {

/// Sets `rates` [site][law] for `count` sites. `site(k)` is a ReactingWall, and `value(unknown,
/// species)` is the concentration beside it. The reach of a wall with a depth is depth / D, so its
/// rate is that at the wall's own concentration. Any other site has `reach(site)`. Returns false if
/// a step does not converge.
///
/// Across a wall's depth the fast reactions keep the sums of D u, so those are the step's values.
template <class Site, class Value, class Reach>
bool implicit_rates(const TransportProblem& problem, const RateLaws& laws, double t,
                    std::size_t count, const Site& site, const Value& value, const Reach& reach,
                    std::vector<double>& rates) {
  constexpr double reach_guard = 1e-300;
  const Network& network = problem.mechanism.network();
  const std::vector<std::size_t>& species = problem.mechanism.species();
  const auto diffusivity_at = [&](const ReactingWall& wall, int reactant) {
    return wall.depth == 0 || reactant >= network.species
               ? 1
               : problem.species[species[reactant]].diffusivity(wall.at, t);
  };
  const bool may_differ =
      &laws == &network.wall && !std::ranges::all_of(species, [&](std::size_t s) {
        return problem.species[s].diffusivity == problem.species[species[0]].diffusivity;
      });
  rates.resize(count * laws.count);
  std::atomic<bool> converged = true;
  parallel_for((count + cpu_lanes - 1) / cpu_lanes, 16, [&](std::size_t block) {
    Rates<cpu_lanes> law({&network, problem.mechanism.code().data()}, laws);
    BySpecies<cpu_lanes> u;
    double shares[cpu_lanes][max_reacting_species];
    double reaches[cpu_lanes];
    if (may_differ) law.dissolved = shares[0];
    for (int k = 0; k < cpu_lanes; ++k) {
      const ReactingWall here = site(std::min(block * cpu_lanes + k, count - 1));
      const double first = diffusivity_at(here, 0);
      for (int s = 0; s < network.species; ++s) {
        shares[k][s] = may_differ ? first / diffusivity_at(here, s) : 1;
        u[s][k] = value(here.unknown, species[s]) / shares[k][s];
      }
      for (int axis = 0; axis < 3; ++axis) law.where[axis][k] = here.at[axis];
      law.where[time_slot][k] = t;
      law.inactive[k] = here.inactive;
      reaches[k] = here.depth > 0 ? here.depth / first : reach(here);
    }
    ByReaction<cpu_lanes> extents;
    if (ImplicitStep<cpu_lanes>(law, u, reaches, extents).solve() >= 0) converged = false;
    for (std::size_t k = 0; k < cpu_lanes && block * cpu_lanes + k < count; ++k) {
      for (int r = 0; r < laws.count; ++r)
        rates[(block * cpu_lanes + k) * laws.count + r] =
            extents[r][k] / (reaches[k] + reach_guard);
    }
  });
  return converged;
}

}  // namespace poreweave
