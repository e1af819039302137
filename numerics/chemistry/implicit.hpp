// One implicit step of rate laws and fast reactions together:
//
//   extents = reach × rates(u + ν extents)
//
// On a wall, `reach` stands for diffusion over half a cell. In the fluid it is the step's length,
// and this is implicit Euler, for the laws that RODAS3 cannot follow.
#pragma once

#include "numerics/chemistry/rates.hpp"

namespace poreweave {

/// Solves the step at one point, for any law, by nonlinear Gauss-Seidel. Each extent in turn is
/// bracketed, between what the fast reactions can supply on either side, so no species falls below
/// zero and no slope is needed.
template <class Size>
class BracketedStep {
 public:
  PW_CELL explicit BracketedStep(const Rates<1, Size>& rates)
      : rates_(rates), network_(rates.network()), laws_(rates.laws()) {}

  /// Finds the `extents`, and leaves `u` equilibrated at the end of the step. Gives false if the
  /// sweeps do not converge.
  PW_ROUTINE bool solve(double* u, double reach, double* extents) {
    constexpr int most_sweeps = 1000;
    constexpr double settled_change = 1e-10;  // of the extents in one sweep, relative to their sum
    reach_ = reach;
    int active = 0;
    for (int r = 0; r < laws_.count; ++r) {
      extents[r] = 0;
      active += is_active(r) ? 1 : 0;
    }
    if (network_.has_fast() && !equilibrate(network_, u, rates_.dissolved)) return false;
    double last = 0;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      double steps[Size::reactions];
      double change = 0;
      double size = 0;
      for (int r = 0; r < laws_.count; ++r) {
        steps[r] = is_active(r) ? solve_extent(r, extents[r], u) : 0;
        change += ::fabs(steps[r]);
        size += ::fabs(extents[r] += steps[r]);
      }
      if (0 * change != 0) return false;
      if (active == 1 || change <= settled_change * size + rounding_error(u)) return true;
      if (sweep % 4 == 3 && change > last / 2 && change < last)
        extrapolate(steps, change / (last - change), u, extents);
      last = change;
    }
    return false;
  }

  /// Equilibrates `to`, and says whether it is no further below zero than `from`.
  PW_ROUTINE bool is_feasible(const double* from, double* to) const {
    if (network_.has_fast() && !equilibrate(network_, to, rates_.dissolved)) return false;
    for (int s = 0; s < network_.species; ++s) {
      if (to[s] < 0 && to[s] < from[s]) return false;
    }
    return true;
  }

 private:
  /// Distances along a reaction, with their residuals, which are negative short of the root.
  struct Bracket {
    double low = 0;
    double low_residual = 0;
    double high = HUGE_VAL;
    double high_residual = HUGE_VAL;  // also where it is infeasible
    double width = HUGE_VAL;          // three trials ago
    int side = 0;                     // that the last trial fell on

    /// Moves one end to a trial. If the same end moved last time, the other's residual is halved
    /// (the Illinois rule).
    PW_CELL void narrow(double distance, double residual) {
      const int now = residual < 0 ? -1 : 1;
      if (now == side) (now < 0 ? high_residual : low_residual) /= 2;
      side = now;
      (now < 0 ? low : high) = distance;
      (now < 0 ? low_residual : high_residual) = 0 * residual == 0 ? residual : HUGE_VAL;
    }

    /// The next trial: by doubling until the root is passed, then by false position, or by
    /// bisection where that stalls.
    PW_CELL double next(int trial, double most) {
      if (high == HUGE_VAL) return ::fmin(2 * low, most);
      const bool stalls = trial % 3 == 2 && high - low > width / 2;
      if (trial % 3 == 2) width = high - low;
      if (!stalls && high_residual < HUGE_VAL)
        return low + (high - low) * low_residual / (low_residual - high_residual);
      return low < high / 256 ? high / 16 : low + (high - low) / 2;
    }
  };

  [[nodiscard]] PW_CELL bool is_active(int r) const { return (rates_.inactive[0] >> r & 1U) == 0; }

  [[nodiscard]] PW_CELL double rounding_error(const double* u) const {
    constexpr double few_roundings = 1e-15;  // relative, in double precision
    double largest = 0;
    for (int s = 0; s < network_.species; ++s) {
      if ((laws_.changed_species >> s & 1U) != 0) largest = ::fmax(largest, ::fabs(u[s]));
    }
    return few_roundings * largest;
  }

  PW_ROUTINE double residual(int r, double extent, const double* u) const {
    BySpecies<1, Size> values;
    ByReaction<1, Size> rates;
    for (int s = 0; s < network_.species; ++s) values[s][0] = u[s];
    rates_.evaluate_at(values, rates, true);
    return extent - reach_ * rates[r][0];
  }

  /// Solves for the extent of reaction r, which is now at `extent`, with the others held. Updates
  /// `u`, and gives the extent's change.
  PW_ROUTINE double solve_extent(int r, double extent, double* u) const {
    constexpr int most_trials = 300;
    // Relative. A trial stops this far short of the limit, so rounding takes no species below zero.
    constexpr double limit_margin = 1e-14;
    constexpr double extent_tolerance = 1e-13;  // of the residual, relative to the extent
    constexpr double most_noise = 1e-4;  // the share of a distance that may be put down to rounding
    constexpr double negligible_root = 1e-40;  // of the first residual; less counts as zero
    const double* row = laws_.coefficients[r];
    const double first = residual(r, extent, u);
    if (first == 0 || 0 * first != 0) return first;
    const double sense = first < 0 ? 1 : -1;
    const ExtentLimit limit(row, network_.species, u, sense);
    const double most = network_.has_fast() ? HUGE_VAL : limit.extent * (1 - limit_margin);
    if (!(most > 0)) return 0;

    double kept[Size::species];
    double reached = 0;
    Bracket bracket{0, -::fabs(first)};
    double distance = ::fmin(::fabs(first), most);

    for (int trial = 0; trial < most_trials; ++trial) {
      double moved[Size::species];
      for (int s = 0; s < network_.species; ++s) moved[s] = u[s] + sense * row[s] * distance;
      const double found =
          is_feasible(u, moved) ? sense * residual(r, extent + sense * distance, moved) : HUGE_VAL;
      const double tolerance = extent_tolerance * (::fabs(extent) + distance) +
                               (trial > 0 ? ::fmin(rounding_error(u), most_noise * distance) : 0);
      if (found <= tolerance) {
        for (int s = 0; s < network_.species; ++s) kept[s] = moved[s];
        reached = distance;
      }
      if (found < 0 && distance == most) kept[limit.limiting] = 0;
      bracket.narrow(distance, found);
      if (::fabs(found) <= tolerance || bracket.low == most ||
          bracket.high - bracket.low <= tolerance || bracket.high < negligible_root * ::fabs(first))
        break;
      distance = bracket.next(trial, most);
      if (trial == most_trials - 1 && bracket.high == HUGE_VAL) return HUGE_VAL;  // it runs away
    }
    for (int s = 0; s < network_.species && reached > 0; ++s) u[s] = kept[s];
    return sense * reached;
  }

  /// Aitken's step, where fast laws that share a species make the sweeps converge slowly.
  PW_CELL void extrapolate(const double* steps, double times, double* u, double* extents) const {
    for (int trial = 0; trial < 8; ++trial, times /= 4) {
      double moved[Size::species];
      for (int s = 0; s < network_.species; ++s) {
        moved[s] = u[s];
        for (int r = 0; r < laws_.count; ++r)
          moved[s] += times * steps[r] * laws_.coefficients[r][s];
      }
      if (!is_feasible(u, moved)) continue;
      for (int s = 0; s < network_.species; ++s) u[s] = moved[s];
      for (int r = 0; r < laws_.count; ++r) extents[r] += times * steps[r];
      return;
    }
  }

  const Rates<1, Size>& rates_;
  const NetworkOf<Size>& network_;
  const RateLawsOf<Size>& laws_;
  double reach_ = 0;
};

/// Solves the step at `Lanes` points. Laws of mass action take Newton's method, in vectors. Other
/// laws, and the lanes that Newton's method leaves, take a BracketedStep.
template <int Lanes, class Size = AnySize>
class ImplicitStep {
 public:
  PW_CELL ImplicitStep(Rates<Lanes, Size>& rates, const BySpecies<Lanes, Size>& start,
                       const double (&reach)[Lanes], ByReaction<Lanes, Size>& extents)
      : rates_(rates), start_(start), reach_(reach), extents_(extents) {}

  /// Gives a lane that did not converge, or -1.
  PW_CELL int solve() {
    each_lane<Lanes>([&](int k) { last_[k] = HUGE_VAL; });
    if (rates_.laws().guarded == 0 && !rates_.network().has_fast()) take_newton_steps();
    for (int k = 0; k < Lanes; ++k) {
      if (last_[k] != 0 && !bracket(k)) return k;
    }
    return -1;
  }

 private:
  PW_CELL void take_newton_steps() {
    const int reactions = rates_.laws().count;
    for (int r = 0; r < reactions; ++r) each_lane<Lanes>([&](int k) { extents_[r][k] = 0; });
    bool open = true;
    for (int iteration = 0; iteration < 50 && open; ++iteration) {
      BySpecies<Lanes, Size> u;
      ByReaction<Lanes, Size> step;
      rates_.advance(start_, 1, extents_, u);
      rates_.evaluate_at(u, step);
      rates_.linearise(u, step, reach_);
      for (int r = 0; r < reactions; ++r)
        each_lane<Lanes>([&](int k) { step[r][k] = reach_[k] * step[r][k] - extents_[r][k]; });
      rates_.solve(step);
      open = false;
      for (int k = 0; k < Lanes; ++k) {
        if (last_[k] != 0) last_[k] = take_step(step, k);
        open = open || last_[k] != 0;
      }
    }
  }

  PW_CELL double take_step(const ByReaction<Lanes, Size>& step, int k) {
    constexpr double last_step = 1e-6;     // relative to the extents; it leaves about its square
    constexpr double least_extent = 1e-8;  // the share of the species that is added to that scale
    constexpr double slow_ratio = 0.9;     // of a step to the one before
    const int reactions = rates_.laws().count;
    double size = 0;
    double scale = least_reacting_amount;
    for (int r = 0; r < reactions; ++r) size += ::fabs(step[r][k]);
    // Steps that hardly shrink may be hopping over a kink, so the next is half the last.
    const double part = size > slow_ratio * last_[k] ? 0.5 * last_[k] / size : 1;
    for (int r = 0; r < reactions; ++r) scale += ::fabs(extents_[r][k] += part * step[r][k]);
    for (int s = 0; s < rates_.network().species; ++s) scale += least_extent * ::fabs(start_[s][k]);
    return size <= last_step * scale ? 0 : size;
  }

  PW_ROUTINE bool bracket(int k) {
    double u[Size::species];
    double extents[Size::reactions];
    for (int s = 0; s < rates_.network().species; ++s) u[s] = start_[s][k];
    const Rates<1, Size> own = rates_.lane(k);
    const bool converged = BracketedStep<Size>(own).solve(u, reach_[k], extents);
    for (int r = 0; r < rates_.laws().count; ++r) extents_[r][k] = extents[r];
    return converged;
  }

  Rates<Lanes, Size>& rates_;
  const BySpecies<Lanes, Size>& start_;
  const double (&reach_)[Lanes];
  ByReaction<Lanes, Size>& extents_;
  double last_[Lanes];  // the size of Newton's last step; 0 once the lane is done
};

/// Takes one point over a span by implicit Euler, extrapolated where that keeps it above zero.
/// `supply` is as in Batch. Gives false if the steps do not reach the span's end.
template <class Size>
PW_ROUTINE bool integrate_implicitly(Rates<1, Size>& rates, double* u, const double* supply,
                                     double from, double span) {
  constexpr double tolerance = 1e-4;  // of Euler's step; the extrapolation gains two digits
  // A species' error is measured against at least these shares of its own first value, and of all
  // that the laws change. A species that runs out then needs no ever shorter steps.
  constexpr double share_of_start = 1e-2;
  constexpr double share_of_all = 1e-5;
  constexpr int most_attempts = 20'000;
  constexpr double least_step = 1e-30;  // of the span; a law that needs less has failed
  const int species = rates.network().species;
  BracketedStep<Size> euler(rates);
  const auto take = [&](double* values, double done, double step) {
    double extents[Size::reactions];
    for (int s = 0; s < species; ++s) values[s] += step * supply[s];
    rates.where[time_slot][0] = from + span * (done + step);
    return euler.solve(values, span * step, extents);
  };
  double least[Size::species];  // the size below which a species' error counts as absolute
  double largest = 0;
  for (int s = 0; s < species; ++s) {
    least[s] = share_of_start * ::fabs(u[s]) + ::fabs(supply[s]);
    if ((rates.laws().changed_species >> s & 1U) != 0) largest += ::fabs(u[s]) + ::fabs(supply[s]);
  }
  double done = 0;
  double step = 1;
  for (int attempt = 0; attempt < most_attempts && step > least_step; ++attempt) {
    double whole[Size::species];
    double halves[Size::species];
    for (int s = 0; s < species; ++s) whole[s] = halves[s] = u[s];
    const bool converged = take(whole, done, step) && take(halves, done, step / 2) &&
                           take(halves, done + step / 2, step / 2);
    double error = converged ? 0 : 100;
    for (int s = 0; s < species; ++s) {
      const double size = ::fabs(u[s]) + ::fabs(halves[s]) + least[s] + share_of_all * largest +
                          least_reacting_amount;
      error = ::fmax(error, ::fabs(halves[s] - whole[s]) / (tolerance * size));
      whole[s] = 2 * halves[s] - whole[s];
    }
    if (error <= 1) {
      const double* best = euler.is_feasible(halves, whole) ? whole : halves;
      for (int s = 0; s < species; ++s) u[s] = best[s];
      if (step == 1 - done) return true;
      done += step;
    }
    step = ::fmin(step * ::fmin(5.0, ::fmax(0.1, 0.8 / ::sqrt(error))), 1 - done);
  }
  return false;
}

}  // namespace poreweave
