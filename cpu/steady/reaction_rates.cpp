#include "cpu/steady/reaction_rates.hpp"

#include "core/assert.hpp"
#include "numerics/chemistry/implicit_rates.hpp"

namespace poreweave::steady {

ReactionRates::ReactionRates(const TransportProblem& problem, const System& system)
    : problem_(problem),
      network_(problem.mechanism.network()),
      system_(system),
      sites_{Sites{&network_.kinetic, network_.kinetic.count > 0 ? system.unknowns() : 0},
             Sites{&network_.wall, system.walls.size()}},
      gains_(problem.species.size()) {}

ReactingWall ReactionRates::site(const Sites& sites, std::size_t k) const {
  return sites.laws == &network_.wall
             ? system_.walls[k]
             : ReactingWall{static_cast<int>(k), 0, system_.positions[k], 1};
}

void ReactionRates::keep_to_solid(const ReactingWall& wall, std::span<double> rates) const {
  if (wall.thickness == HUGE_VAL) return;
  double speed = 0;
  for (std::size_t r = 0; r < rates.size(); ++r) speed += network_.molar_volumes[r] * rates[r];
  if (speed <= 0 || (wall.thickness > 0 && speed * setting_.step <= wall.thickness)) return;
  for (std::size_t r = 0; r < rates.size(); ++r) {
    if (network_.molar_volumes[r] != 0)
      rates[r] *= wall.thickness / (speed * setting_.step + fem::divisor_guard);
  }
}

template <class Value>
bool ReactionRates::find_rates(const Sites& sites, const Value& value,
                               std::vector<double>& rates) const {
  const auto reach = [&](const ReactingWall& here) {
    return setting_.reach * system_.cell_times[here.unknown] * here.surface;
  };
  const bool converged = implicit_rates(
      problem_, *sites.laws, setting_.time, sites.count,
      [&](std::size_t k) { return site(sites, k); }, value, reach, rates);
  const auto laws = static_cast<std::size_t>(sites.laws->count);
  for (std::size_t k = 0; k < sites.count && sites.laws == &network_.wall; ++k)
    keep_to_solid(system_.walls[k], std::span(rates).subspan(k * laws, laws));
  return converged;
}

bool ReactionRates::evaluate(const Fields& values, const Setting& setting) {
  setting_ = setting;
  const std::vector<std::size_t>& species = problem_.mechanism.species();
  for (const std::size_t s : species) gains_[s].assign(system_.unknowns(), 0);
  for (Sites& sites : sites_) {
    if (!find_rates(
            sites, [&](int unknown, std::size_t s) { return values[s][unknown]; }, sites.rates))
      return false;
    for (std::size_t k = 0, next = 0; k < sites.count; ++k) {
      const ReactingWall here = site(sites, k);
      for (int r = 0; r < sites.laws->count; ++r, ++next) {
        for (int s = 0; s < network_.species; ++s)
          gains_[species[s]][here.unknown] +=
              here.surface * sites.laws->coefficients[r][s] * sites.rates[next];
      }
    }
  }
  return true;
}

std::vector<double> ReactionRates::slopes(const Fields& values, const Group& group,
                                          std::span<const double> scales) const {
  PW_ASSERT(scales.size() == group.components().size());
  const std::vector<std::size_t>& species = problem_.mechanism.species();
  const std::size_t m = group.components().size();
  // The step of the forward differences is a sum of three terms. The first is near the square root
  // of the rounding. The second, of what reacts in a cell time, serves where the value is 0. The
  // third keeps the step positive where nothing reacts either.
  constexpr double of_value = 1e-7;
  constexpr double of_turnover = 1e-9;
  constexpr double of_scale = 1e-40;
  std::vector<double> all(system_.unknowns() * m * m);
  std::vector<double> perturbed;
  for (const Sites& sites : sites_) {
    const auto laws = static_cast<std::size_t>(sites.laws->count);
    std::vector<double> made(laws * m);  // of each component, by each law
    for (std::size_t ra = 0; ra < made.size(); ++ra) {
      for (const auto& [s, weight] : group.components()[ra % m].terms)
        made[ra] +=
            weight *
            sites.laws->coefficients[ra / m][std::ranges::find(species, s) - species.begin()];
    }
    for (std::size_t b = 0; b < m && sites.count > 0; ++b) {
      const auto change = [&](std::size_t unknown) {
        double moved = 0;  // for a value of 0
        for (const auto& [s, weight] : group.components()[b].terms)
          moved += std::abs(weight * gains_[s][unknown]);
        return of_value * group.size(values, unknown, b) +
               of_turnover * moved * system_.cell_times[unknown] + of_scale * scales[b];
      };
      find_rates(
          sites,
          [&](int unknown, std::size_t s) {
            return values[s][unknown] + change(unknown) * group.slope(unknown, s, b);
          },
          perturbed);
      for (std::size_t k = 0; k < sites.count; ++k) {
        const ReactingWall here = site(sites, k);
        const double factor = here.surface / change(here.unknown);
        for (std::size_t r = 0; r < laws; ++r) {
          for (std::size_t a = 0; a < m; ++a)
            all[(here.unknown * m + a) * m + b] +=
                factor * made[r * m + a] * (perturbed[k * laws + r] - sites.rates[k * laws + r]);
        }
      }
    }
  }
  return all;
}

std::vector<double> ReactionRates::wall_speeds() const {
  std::vector<double> speeds(sites_[1].count);
  const auto laws = static_cast<std::size_t>(network_.wall.count);
  for (std::size_t k = 0; k < sites_[1].rates.size(); ++k)
    speeds[k / laws] += network_.molar_volumes[k % laws] * sites_[1].rates[k];
  return speeds;
}

}  // namespace poreweave::steady
