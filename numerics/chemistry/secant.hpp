// The equation of ImplicitStep, extents = reach × rates(u + ν extents), by the secant method for
// each law. That needs no Jacobian, and is exact for a linear law. A lane whose residual does not
// vanish in a few trials stays open.
#pragma once

#include "numerics/chemistry/trial_rates.hpp"

namespace poreweave {

template <int Lanes, class Size = AnySize>
class SecantStep {
 public:
  PW_CELL SecantStep(const ChemistryOf<Size>& chemistry, ReactingPoints<Lanes, Size>& points)
      : network_(*chemistry.network),
        laws_(network_.wall),
        points_(points),
        rates_(chemistry, laws_) {}

  /// Sets the points' `extents`, and with fast reactions the equilibrated values in their `next`.
  /// Closes the lanes that are solved, and says whether any lane is still open.
  PW_CELL bool solve(double t) {
    constexpr int most_trials = 10;
    constexpr double rounding_share = 1e-14;  // of the species: the noise in a residual
    rates_.begin(points_);
    rates_.set_time(t);
    each_lane<Lanes>([&](int k) { noise_[k] = 0; });
    for (int s = 0; s < network_.species; ++s) {
      if (has_bit(laws_.changed_species, s))
        each_lane<Lanes>([&](int k) { noise_[k] += rounding_share * ::fabs(points_.u[s][k]); });
    }
    for (int r = 0; r < laws_.count; ++r)
      each_lane<Lanes>([&](int k) { points_.extents[r][k] = steps_[r][k] = residuals_[r][k] = 0; });
    bool open = true;
    for (int trial = 0; trial < most_trials && open; ++trial) {
      for (int s = 0; s < network_.species; ++s) {
        if (rates_.needs(s))
          add_extents<Lanes>(laws_, s, 1, points_.extents, points_.u[s], rates_.species(s));
      }
      rates_.evaluate_into(found_);
      open = take_step();
    }
    for (int s = 0; s < network_.species; ++s) {
      double* next = points_.next[s];
      const double* u = points_.u[s];
      if (!network_.has_fast() && !has_bit(laws_.changed_species, s)) continue;
      add_extents<Lanes>(laws_, s, 1, points_.extents, u, next);
      each_lane<Lanes>([&](int k) { unsolved_[k] |= flag(next[k] < 0) & flag(next[k] < u[k]); });
    }
    rates_.equilibrate(points_.next);
    return any_lane<Lanes>(
        [&](int k) { return points_.open[k] &= unsolved_[k] | rates_.failed[k]; });
  }

 private:
  /// Turns the rates in `found_` into residuals, and takes a secant step where those are too large.
  /// Says whether any lane has moved.
  PW_CELL bool take_step() {
    constexpr double tolerance = 1e-9;   // of the residual, relative to the extent
    constexpr double most_noise = 1e-4;  // the share of an extent that may be put down to rounding
    each_lane<Lanes>([&](int k) { unsolved_[k] = 0; });
    for (int r = 0; r < laws_.count; ++r) {
      each_lane<Lanes>([&](int k) {
        const double size = ::fabs(points_.extents[r][k]);
        const double rate = (points_.inactive[k] & Flag{1} << r) != 0 ? 0 : found_[r][k];
        found_[r][k] = points_.extents[r][k] - points_.reach[k] * rate;
        const double noise = noise_[k] < most_noise * size ? noise_[k] : most_noise * size;
        unsolved_[k] |= flag(!(::fabs(found_[r][k]) <= tolerance * size + noise));
      });
    }
    if (!any_lane<Lanes>(
            [&](int k) { return points_.open[k] & unsolved_[k] & (1 - rates_.failed[k]); }))
      return false;
    for (int r = 0; r < laws_.count; ++r) {
      each_lane<Lanes>([&](int k) {
        // A law that slows as it goes on has a slope above 1. Other laws disturb the estimate.
        const double secant = steps_[r][k] / (found_[r][k] - residuals_[r][k]);
        const double inverse_slope = secant > 0 && secant < 2 ? secant : 1;
        steps_[r][k] = unsolved_[k] != 0 ? -inverse_slope * found_[r][k] : 0;
        residuals_[r][k] = found_[r][k];
        points_.extents[r][k] += steps_[r][k];
      });
    }
    return true;
  }

  const NetworkOf<Size>& network_;
  const RateLawsOf<Size>& laws_;
  ReactingPoints<Lanes, Size>& points_;
  TrialRates<Lanes, Size> rates_;
  Flag unsolved_[Lanes];
  double noise_[Lanes];  // the rounding error of a residual
  ByReaction<Lanes, Size> found_;
  ByReaction<Lanes, Size> residuals_;  // of the trial before
  ByReaction<Lanes, Size> steps_;      // of the extents, since that trial
};

}  // namespace poreweave
