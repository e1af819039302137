// All the reactions in the fluid, where the rate laws are slow against the span.
//
// Each lane takes the first of three Runge-Kutta methods whose error is within a millionth: Heun's,
// the third-order one of Shu and Osher, which goes on from its stages, and Dormand and Prince's.
// For first-order decay they reach k δt ≈ 0.002, 0.02 and 0.2. Other lanes stay open, for Batch.
#pragma once

#include "numerics/chemistry/trial_rates.hpp"

namespace poreweave {

template <int Lanes, class Size = AnySize>
class ExplicitStep {
 public:
  PW_CELL ExplicitStep(const ChemistryOf<Size>& chemistry, ReactingPoints<Lanes, Size>& points)
      : network_(*chemistry.network),
        laws_(network_.kinetic),
        points_(points),
        rates_(chemistry, laws_) {}

  /// Integrates the points' `u` over `span` from the time `from`, into their `next`. Closes the
  /// lanes whose result is accurate, and says whether any lane is still open.
  PW_CELL bool react(double from, double span) {
    span_ = span;
    rates_.begin(points_);
    if (laws_.count > 0 && span > 0) {
      integrate(from);
    } else {
      each_lane<Lanes>([&](int k) { inexact_[k] = 0; });
      span_ = 0;
    }
    for (int s = 0; s < network_.species; ++s)
      span_ > 0 ? move(s, 1, &taken_, points_.next[s]) : move(s, 1, nullptr, points_.next[s]);
    for (int s = 0; s < network_.species && !network_.has_fast(); ++s) {
      if (has_bit(laws_.stopping_species, s))
        each_lane<Lanes>([&](int k) { rates_.failed[k] |= overdraws(s, k, points_.next[s][k]); });
    }
    rates_.equilibrate(points_.next);
    return any_lane<Lanes>(
        [&](int k) { return points_.open[k] &= inexact_[k] | rates_.failed[k]; });
  }

 private:
  static constexpr int stages = 9;
  static constexpr double tolerance = 1e-6;  // of a step's error, relative to each species

  /// A row of a Butcher tableau: the weight of each stage's rates.
  struct Weights {
    double of[stages];
  };

  PW_CELL void integrate(double from) {
    bool goes_on = true;
    if constexpr (Size::is_fixed) {
      // Each stage is a copy of the code, which fast reactions make long. With them only Heun's two
      // stages are compiled.
      unroll<Size::may_have_fast ? 2 : stages>([&](auto stage) {
        goes_on = goes_on && take_stage<decltype(stage)::value>(stage, from);
      });
    } else {
      for (int stage = 0; stage < stages && goes_on; ++stage) goes_on = take_stage(stage, from);
    }
  }

  /// Evaluates one stage, and says whether any lane needs the next. If the stage is `Known`, the
  /// compiler drops the other stages' code before it inlines, which is much quicker than
  /// afterwards.
  template <int Known = -1>
  PW_CELL bool take_stage(int given_stage, double from) {
    const int stage = Known >= 0 ? Known : given_stage;
    // The first two stages are Heun's, and three are Shu and Osher's. Dormand and Prince share only
    // the first, and their last is at their result.
    static constexpr double times[stages] = {0, 1, 0.5, 0.2, 0.3, 0.8, 8.0 / 9, 1, 1};
    static constexpr Weights tableau[stages] = {
        {},
        {1},
        {0.25, 0.25},
        {0.2},
        {3.0 / 40, 0, 0, 9.0 / 40},
        {44.0 / 45, 0, 0, -56.0 / 15, 32.0 / 9},
        {19372.0 / 6561, 0, 0, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
        {9017.0 / 3168, 0, 0, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
        {35.0 / 384, 0, 0, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}};
    // The share of a species' change that the third-order method's error estimate may reach.
    constexpr double third_order_allowance = 1e-4;
    static constexpr Weights third_order{1.0 / 6, 1.0 / 6, 2.0 / 3};
    static constexpr Weights third_error{-1.0 / 3, -1.0 / 3, 2.0 / 3};
    static constexpr Weights fifth_error{
        71.0 / 57600,      0,          0,        0, -71.0 / 16695, 71.0 / 1920,
        -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
    if (stage > 1) combine(tableau[stage], trial_);
    const ByReaction<Lanes, Size>* rates = stage == 0 ? nullptr : stage == 1 ? slopes_ : &trial_;
    for (int s = 0; s < network_.species; ++s) {
      if (rates_.needs(s)) move(s, times[stage], rates, rates_.species(s));
    }
    if (stage == 1) judge_first_stage();
    rates_.set_time(from + times[stage] * span_);
    rates_.evaluate_into(slopes_[stage]);
    // A lane that is done must not fail in the stages that only others need.
    if (stage > 1 && network_.has_fast())
      each_lane<Lanes>([&](int k) { rates_.failed[k] &= inexact_[k]; });
    if (stage == 0) return !is_at_rest();
    if (stage == 1) return judge_heun();
    if (stage != 2 && stage != stages - 1) return true;
    if (stage == 2) combine(third_order, trial_);
    return judge(stage == 2 ? third_error : fifth_error, stage == 2 ? third_order_allowance : 0);
  }

  /// `to` = u + `part` × supply + span × ν × `rates`, which may be null.
  PW_CELL void move(int s, double part, const ByReaction<Lanes, Size>* rates, double* to) const {
    const double* from = points_.u[s];
    const bool is_supplied = part != 0 && has_bit(points_.supplied, s);
    if (is_supplied || Lanes == 1) {  // see add_extents
      each_lane<Lanes>(
          [&](int k) { to[k] = is_supplied ? from[k] + part * points_.supply[s][k] : from[k]; });
      from = to;
    }
    if (rates != nullptr) return add_extents<Lanes>(laws_, s, span_, *rates, from, to);
    if (from != to) each_lane<Lanes>([&](int k) { to[k] = from[k]; });
  }

  PW_CELL void combine(const Weights& weights, ByReaction<Lanes, Size>& to) const {
    for (int r = 0; r < laws_.count; ++r) {
      each_lane<Lanes>([&](int k) { to[r][k] = weights.of[0] * slopes_[0][r][k]; });
      for (int stage = 1; stage < stages; ++stage) {
        const double weight = weights.of[stage];
        if (weight != 0)
          each_lane<Lanes>([&](int k) { to[r][k] += weight * slopes_[stage][r][k]; });
      }
    }
  }

  [[nodiscard]] PW_CELL Flag overdraws(int s, int k, double value) const {
    return flag(value < 0) & flag(value < points_.u[s][k]);
  }

  /// Whether all rates are zero, with no supply or time to change them. No more stages are needed
  /// then.
  PW_CELL bool is_at_rest() {
    if (points_.supplied != 0 || network_.uses_time) return false;
    for (int r = 0; r < laws_.count; ++r) {
      if (slopes_[0][r][0] != 0 ||
          any_lane<Lanes>([&](int k) { return flag(slopes_[0][r][k] != 0); }))
        return false;
    }
    span_ = 0;
    each_lane<Lanes>([&](int k) { inexact_[k] = 0; });
    return true;
  }

  /// Two rates may agree by chance across a long step. So Heun's method counts as exact only where
  /// Euler's step hardly changes the species that the laws read.
  PW_CELL void judge_first_stage() {
    constexpr double most_species_change = 0.01;  // relative, in Euler's step
    each_lane<Lanes>([&](int k) { inexact_[k] = 0; });
    for (int s = 0; s < network_.species; ++s) {
      if (!has_bit(laws_.read_species & laws_.changed_species, s)) continue;
      const double* u = points_.u[s];
      const double* moved = rates_.species(s);
      each_lane<Lanes>([&](int k) {
        inexact_[k] |= flag(::fabs(moved[k] - u[k]) > most_species_change * ::fabs(u[k]));
      });
    }
  }

  /// Takes Heun's result. Where a rate changes by a share z over the step, the extent is wrong by
  /// z²/6. Says whether any lane needs a higher order.
  PW_CELL bool judge_heun() {
    constexpr double most_change = 0.0024;  // z, for which z²/6 is just within the tolerance
    bool any = false;
    for (int r = 0; r < laws_.count; ++r) {
      const double* first = slopes_[0][r];
      const double* second = slopes_[1][r];
      any = any_lane<Lanes>([&](int k) {
        taken_[r][k] = (first[k] + second[k]) / 2;
        return inexact_[k] |=
               flag(!(::fabs(second[k] - first[k]) <= most_change * ::fabs(first[k])));
      });
    }
    if (!any) return false;
    each_lane<Lanes>([&](int k) { inexact_[k] |= rates_.failed[k]; });
    // An explicit method is unstable where Euler's step takes more than there is.
    for (int s = 0; s < network_.species && !network_.has_fast(); ++s) {
      if (!has_bit(laws_.changed_species, s)) continue;
      move(s, 1, slopes_, points_.next[s]);
      each_lane<Lanes>([&](int k) {
        rates_.failed[k] |= inexact_[k] & flag(points_.next[s][k] < 0) & flag(points_.u[s][k] >= 0);
      });
    }
    each_lane<Lanes>([&](int k) { largest_[k] = 0; });
    for (int s = 0; s < network_.species; ++s) {
      if (has_bit(laws_.changed_species, s))
        each_lane<Lanes>([&](int k) { largest_[k] += ::fabs(points_.u[s][k]); });
    }
    return is_worth_going_on();
  }

  /// Accepts the rates in `trial_` in each lane where their error is small, as Batch measures it.
  /// The estimate is that of the order below, so a `share` of the change is allowed too. Says
  /// whether any lane needs a higher order.
  PW_CELL bool judge(const Weights& error_weights, double share) {
    combine(error_weights, errors_);
    Flag wrong[Lanes] = {};
    for (int s = 0; s < network_.species; ++s) {
      if (!has_bit(laws_.changed_species, s)) continue;
      double error[Lanes] = {};
      add_extents<Lanes>(laws_, s, span_, errors_, error, error);
      const double* u = points_.u[s];
      double* next = points_.next[s];
      move(s, 1, &trial_, next);
      const Flag stays_positive = flag(!network_.has_fast());
      each_lane<Lanes>([&](int k) {
        const double size = ::fabs(u[k]) + ::fabs(next[k]) + trace_species_share * largest_[k] +
                            least_reacting_amount;
        wrong[k] |= flag(!(::fabs(error[k]) <= tolerance * size + share * ::fabs(next[k] - u[k]))) |
                    (stays_positive & overdraws(s, k, next[k]));
      });
    }
    for (int r = 0; r < laws_.count; ++r)
      each_lane<Lanes>(
          [&](int k) { taken_[r][k] = inexact_[k] != 0 ? trial_[r][k] : taken_[r][k]; });
    each_lane<Lanes>([&](int k) { inexact_[k] &= wrong[k] | rates_.failed[k]; });
    return is_worth_going_on();
  }

  PW_CELL bool is_worth_going_on() {
    return any_lane<Lanes>(
        [&](int k) { return points_.open[k] & inexact_[k] & (1 - rates_.failed[k]); });
  }

  const NetworkOf<Size>& network_;
  const RateLawsOf<Size>& laws_;
  ReactingPoints<Lanes, Size>& points_;
  double span_ = 0;
  TrialRates<Lanes, Size> rates_;
  Flag inexact_[Lanes];
  double largest_[Lanes];
  ByReaction<Lanes, Size> taken_;  // the mean rates over the span
  ByReaction<Lanes, Size> trial_;
  ByReaction<Lanes, Size> errors_;
  ByReaction<Lanes, Size> slopes_[stages];
};

}  // namespace poreweave
