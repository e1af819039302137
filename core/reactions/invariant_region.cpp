#include "core/reactions/invariant_region.hpp"

#include "core/expression/interval.hpp"

namespace poreweave {
namespace {

/// Whether a reaction can move species `s` the way of `sign`, where it has that value.
bool can_move(const Mechanism& mechanism, std::vector<Interval> slots, int s, double value,
              double sign) {
  const Network& network = mechanism.network();
  const bool takes_from_nothing = sign < 0 && value <= 0;  // which no reaction does
  for (int r = 0; r < network.instant.count && !takes_from_nothing; ++r) {
    if (sign * network.instant.coefficients[r][s] > 0) return true;
  }
  for (int r = 0; r < network.equilibria.count && !takes_from_nothing; ++r) {
    if (network.equilibria.coefficients[r][s] != 0) return true;
  }
  slots[first_species_slot + s] = {value, value};
  // Below zero a rate law is continued in another form, which the enclosure does not cover.
  const bool negative = std::ranges::any_of(std::span(slots).subspan(first_species_slot),
                                            [](const Interval& each) { return each.low < 0; });
  for (const RateLaws* laws : {&network.kinetic, &network.wall}) {
    for (int r = 0; r < laws->count; ++r) {
      const double direction = sign * laws->coefficients[r][s];
      if (direction == 0 || (takes_from_nothing && !negative)) continue;
      const auto code = std::span(mechanism.code())
                            .first(laws->first_instruction[r + 1])
                            .subspan(laws->first_instruction[r]);
      const Interval rate = enclose(code, slots, {});
      if (negative || (direction > 0 ? rate.high > 0 : rate.low < 0)) return true;
    }
  }
  return false;
}

}  // namespace

void widen_to_invariant_region(const Mechanism& mechanism, const Box& domain, double from,
                               double to, std::span<Bounds> bounds) {
  const std::vector<std::size_t>& species = mechanism.species();
  for (bool widened = true; std::exchange(widened, false);) {
    std::vector<Interval> slots;
    for (int axis = 0; axis < 3; ++axis) slots.push_back({domain.min[axis], domain.max[axis]});
    slots.push_back({from, to});
    for (const std::size_t s : species) slots.push_back({bounds[s].low, bounds[s].high});
    for (int s = 0; s < std::ssize(species); ++s) {
      for (const double sign : {-1.0, 1.0}) {
        double& bound = sign < 0 ? bounds[species[s]].low : bounds[species[s]].high;
        if (std::isinf(bound) || !can_move(mechanism, slots, s, bound, sign)) continue;
        bound = sign * bound < 0 ? 0 : sign * HUGE_VAL;
        widened = true;
      }
    }
  }
}

}  // namespace poreweave
