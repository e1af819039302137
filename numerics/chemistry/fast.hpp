// Instant reactions and equilibria at one point.
//
// Every change is a step along a reaction, so invariants keep their values to rounding.
#pragma once

#include "core/reactions/davies.hpp"
#include "numerics/chemistry/lanes.hpp"

namespace poreweave {

/// How far a reaction can go, forwards (`sense` 1) or backwards (-1), until a species runs out.
struct ExtentLimit {
  double extent = HUGE_VAL;
  int limiting = -1;

  PW_CELL ExtentLimit(const double* row, int species, const double* u, double sense) {
    for (int s = 0; s < species; ++s) {
      if (sense * row[s] >= 0 || u[s] / ::fabs(row[s]) >= extent) continue;
      extent = u[s] / ::fabs(row[s]);
      limiting = s;
    }
  }
};

/// ExtentLimit's extent, for each lane. `u` is [species][lane]. This multiplies by an inverse where
/// ExtentLimit divides: complete_instant_reactions finds the species that runs out by comparing
/// that same product.
template <int Lanes>
PW_CELL void find_extent_limits(const double* row, int species, const double* u, double sense,
                                double (&limits)[Lanes]) {
  each_lane<Lanes>([&](int k) { limits[k] = HUGE_VAL; });
  for (int s = 0; s < species; ++s) {
    if (sense * row[s] >= 0) continue;
    const double inverse = 1 / ::fabs(row[s]);
    each_lane<Lanes>([&](int k) {
      const double own = inverse * u[s * Lanes + k];
      limits[k] = own < limits[k] ? own : limits[k];
    });
  }
}

/// Runs the instant reactions in the case's order until none can go on, and sets `failed` where
/// they never stop. `u` is [species][lane]. A reactant that transport took below zero is restored
/// from the products, as far as they last.
template <int Lanes, class Size>
PW_CELL void complete_instant_reactions(const NetworkOf<Size>& network, double* u,
                                        Flag (&failed)[Lanes]) {
  constexpr int most_rounds = 1000;  // reactions that feed each other in a cycle may never end
  Flag moved[Lanes];
  for (int round = 0; round < most_rounds; ++round) {
    each_lane<Lanes>([&](int k) { moved[k] = 0; });
    for (int r = 0; r < network.instant.count; ++r) {
      const double* row = network.instant.coefficients[r];
      double extents[Lanes];
      double undoable[Lanes];
      find_extent_limits<Lanes>(row, network.species, u, 1, extents);
      find_extent_limits<Lanes>(row, network.species, u, -1, undoable);
      const double may_undo = round == 0 ? HUGE_VAL : 0;
      each_lane<Lanes>([&](int k) {
        const double most = undoable[k] < may_undo ? undoable[k] : may_undo;
        const double least = most > 0 ? -most : 0;
        extents[k] = extents[k] > least ? extents[k] : least;
        moved[k] |= flag(extents[k] != 0);
      });
      for (int s = 0; s < network.species; ++s) {
        const double coefficient = row[s];
        if (coefficient == 0) continue;
        const double inverse = -1 / coefficient;
        double* own = u + s * Lanes;
        each_lane<Lanes>([&](int k) {  // what runs out is exactly zero
          own[k] = inverse * own[k] == extents[k] ? 0 : own[k] + coefficient * extents[k];
        });
      }
    }
    if (network.instant.count <= 1 || !any_lane<Lanes>([&](int k) { return moved[k]; })) return;
  }
  each_lane<Lanes>([&](int k) { failed[k] |= moved[k]; });
}

/// ln(products / reactants) - ln K and its slope, at `base + distance × row`.
struct MassActionResidual {
  double value;
  double slope = 0;  // against ln distance

  PW_CELL MassActionResidual(const double* row, double log_constant, int species,
                             const double* base, double distance)
      : value(-log_constant) {
    for (int s = 0; s < species; ++s) {
      if (row[s] == 0) continue;
      const double u = base[s] + row[s] * distance;
      value += row[s] * ::log(u);
      slope += row[s] * row[s] * distance / u;
    }
  }
};

/// For a reaction that has no extent with all its species above zero. Raises a negative species
/// until one on the other side runs out, as a pivot of the simplex method does. Says whether
/// anything moved.
PW_CELL bool exhaust_other_side(const double* equation, int species, double* u) {
  for (int sense = -1; sense <= 1; sense += 2) {
    const ExtentLimit limit(equation, species, u, sense);
    if (!(limit.extent > 0) || ExtentLimit(equation, species, u, -sense).extent > -limit.extent)
      continue;
    for (int s = 0; s < species; ++s) u[s] += sense * equation[s] * limit.extent;
    u[limit.limiting] = 0;
    return true;
  }
  return false;
}

/// Solves one equilibrium, and gives the largest relative change.
///
/// The unknown is the distance from the nearer end of the reaction's range, where a species is
/// zero, so the rarest species keeps all its digits. The imbalance is convex in the logarithm of
/// that distance, so Newton's method cannot miss.
template <class Size>
PW_ROUTINE double solve_equilibrium(const double* equation, double log_constant, int species,
                                    double* u) {
  constexpr double least = 1e-300;  // a shorter distance is near underflow, and counts as zero
  constexpr double least_measured = 1e20 * least;  // the least scale of a relative change
  // A Newton step in the logarithm leaves an error of its square, which below this is rounding.
  constexpr double last_step = 1e-8;
  const ExtentLimit ahead(equation, species, u, 1);
  const ExtentLimit behind(equation, species, u, -1);
  const double half = (ahead.extent + behind.extent) / 2;
  if (!(half > least)) return 0;  // no way along the reaction has all its species above zero
  bool from_ahead = ahead.extent < behind.extent;
  if (half < HUGE_VAL) {
    from_ahead =
        MassActionResidual(equation, log_constant, species, u, ahead.extent - half).value < 0;
  }

  const ExtentLimit& end = from_ahead ? ahead : behind;
  const double sense = from_ahead ? -1 : 1;
  double row[Size::species];
  double base[Size::species];
  for (int s = 0; s < species; ++s) {
    row[s] = sense * equation[s];
    base[s] = s == end.limiting ? 0 : ::fmax(u[s] - row[s] * end.extent, 0.0);
  }
  const double most = ::fmin(half, 1 / least);
  double distance = end.extent > least && end.extent < most ? end.extent : ::fmin(most, 1.0);
  for (int iteration = 0; iteration < 100 && distance > 0; ++iteration) {
    const MassActionResidual at(row, sense * log_constant, species, base, distance);
    const double step = -at.value / at.slope;
    distance = ::fmin(distance * ::exp(step), most);
    if (!(distance > least)) distance = 0;
    if (::fabs(step) < last_step) break;
  }
  double change = 0;
  for (int s = 0; s < species; ++s) {
    if (row[s] == 0) continue;
    const double now = base[s] + row[s] * distance;
    change = ::fmax(change, ::fabs(now - u[s]) / ::fmax(now, least_measured));
    u[s] = now;
  }
  return change;
}

/// The equilibria, combined so that each forms one of the rarest species from commoner ones. They
/// then hardly disturb each other.
template <class Size>
struct Tableau {
  double rows[Size::reactions][Size::species];
  double log_constants[Size::reactions];

  PW_CELL void rearrange(int count, int species, const double* u) {
    std::uint32_t done = 0;
    for (int round = 0; round < count; ++round) {
      int pivot = -1;
      int rarest = -1;
      for (int r = 0; r < count; ++r) {
        for (int s = 0; s < species && (done >> r & 1U) == 0; ++s) {
          if (rows[r][s] == 0 || (rarest >= 0 && u[s] >= u[rarest])) continue;
          pivot = r;
          rarest = s;
        }
      }
      done |= 1U << pivot;
      for (int r = 0; r < count; ++r) {
        if (r != pivot && rows[r][rarest] != 0)
          subtract(r, pivot, rows[r][rarest] / rows[pivot][rarest], species);
      }
    }
  }

  PW_CELL void subtract(int from, int row, double times, int species) {
    // Coefficients are of order 1, so one below this is what rounding has left of a zero.
    constexpr double least_coefficient = 1e-11;
    log_constants[from] -= times * log_constants[row];
    for (int s = 0; s < species; ++s) {
      rows[from][s] -= times * rows[row][s];
      if (::fabs(rows[from][s]) < least_coefficient) rows[from][s] = 0;
    }
  }
};

/// By species: ln(activity / value), but for the standard state. See `equilibrate`.
template <class Size>
PW_CELL void log_activity_factors(const NetworkOf<Size>& network, const double* u,
                                  const double* dissolved, double* factors) {
  double strength = 0;
  for (int s = 0; s < network.species; ++s) {
    const double share = dissolved != nullptr ? dissolved[s] : 1;
    factors[s] = share != 1 ? ::log(share) : 0;
    strength += ionic_weight(network.charges[s]) * ::fmax(share * u[s], 0.0);
  }
  if (!network.has_activities) return;
  const double of_ion = davies_ion(strength, ::sqrt(strength));
  for (int s = 0; s < network.species; ++s) {
    if (has_bit(network.dissolved_species, s))
      factors[s] += log_activity_coefficient(network.charges[s], strength, of_ion);
  }
}

/// Gauss-Seidel sweeps over the rearranged equilibria. Gives false if they do not converge.
template <class Size>
PW_ROUTINE bool solve_equilibria(const NetworkOf<Size>& network, double* u,
                                 const double* dissolved) {
  constexpr int most_pivots = 40;  // sweeps in which exhaust_other_side may act
  constexpr int most_sweeps = 2000;
  constexpr double settled_change = 1e-12;  // relative, of any species in one sweep
  const int count = network.equilibria.count;
  Tableau<Size> tableau;
  double factors[Size::species];
  for (int iteration = 0; iteration < most_sweeps; ++iteration) {
    log_activity_factors(network, u, dissolved, factors);
    for (int r = 0; r < count; ++r) {
      tableau.log_constants[r] = network.log_constants[r];
      for (int s = 0; s < network.species; ++s) {
        tableau.rows[r][s] = network.equilibria.coefficients[r][s];
        if (tableau.rows[r][s] != 0) tableau.log_constants[r] -= tableau.rows[r][s] * factors[s];
      }
    }
    tableau.rearrange(count, network.species, u);
    double change = 0;
    for (int r = 0; r < count; ++r) {
      const double own =
          solve_equilibrium<Size>(tableau.rows[r], tableau.log_constants[r], network.species, u);
      const bool pivots = own == 0 && iteration < most_pivots &&
                          exhaust_other_side(tableau.rows[r], network.species, u);
      change = ::fmax(change, pivots ? 1 : own);
    }
    if (change < settled_change || (count == 1 && !network.has_activities)) return true;
  }
  return false;
}

/// Completes the instant reactions and then the equilibria at one point, in place. Gives false if
/// they do not converge. Values that are not finite are left for the caller to report. `dissolved`
/// is null, or by species the share of `u` that is in the fluid, where mass action holds.
template <class Size>
PW_CELL bool equilibrate(const NetworkOf<Size>& network, double* u,
                         const double* dissolved = nullptr) {
  double sum = 0;
  for (int s = 0; s < network.species; ++s) sum += u[s];
  if (0 * sum != 0) return true;
  Flag failed[1] = {};
  complete_instant_reactions<1>(network, u, failed);
  return failed[0] == 0 &&
         (network.equilibria.count == 0 || solve_equilibria(network, u, dissolved));
}

}  // namespace poreweave
