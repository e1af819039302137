// All the reactions in the fluid at `Lanes` points, over a span of time.
//
// Rate laws are integrated for their extents by RODAS3 (Sandu et al. 1997): third order, L-stable,
// with each lane choosing its own steps. It trusts a slope, which misleads where a law has a kink
// or an infinite slope at zero. A lane that meets one goes on by implicit Euler.
#pragma once

#include "numerics/chemistry/implicit.hpp"

namespace poreweave {

template <int Lanes, class Size = AnySize>
class Batch {
 public:
  BySpecies<Lanes, Size> u;
  BySpecies<Lanes, Size> supply;  // what else brings in over the span, at an even rate

  PW_CELL explicit Batch(const ChemistryOf<Size>& chemistry)
      : network_(*chemistry.network), rates_(chemistry, network_.kinetic) {}

  PW_CELL double& place(int axis, int lane) { return rates_.where[axis][lane]; }
  /// See Rates::dissolved.
  PW_CELL void set_dissolved(const double* shares) { rates_.dissolved = shares; }

  /// Gives a lane that did not converge, or -1.
  PW_ROUTINE int react(double from, double span) {
    if (network_.kinetic.count > 0 && span > 0) {
      const int failed = integrate(from, span);
      if (failed >= 0) return failed;
    } else {
      each_species([&](int s, int k) { u[s][k] += supply[s][k]; });
    }
    for (int k = 0; k < Lanes && network_.has_fast(); ++k) {
      if (!equilibrate_lane<Lanes>(network_, u, k, rates_.dissolved)) return k;
    }
    return -1;
  }

 private:
  static constexpr double tolerance = 1e-6;  // of a step's error, relative to each species
  static constexpr int most_steps = 20'000;
  static constexpr int most_rejections = 12;  // with a guarded law

  template <class Body>
  PW_CELL void each_species(const Body& body) const {
    for (int s = 0; s < network_.species; ++s) each_lane<Lanes>([&](int k) { body(s, k); });
  }
  template <class Body>
  PW_CELL void each_reaction(const Body& body) const {
    for (int r = 0; r < network_.kinetic.count; ++r) each_lane<Lanes>([&](int k) { body(r, k); });
  }

  /// Gives a lane that did not converge, or -1. `done_` and `step_` are fractions of the span.
  PW_CELL int integrate(double from, double span) {
    each_lane<Lanes>([&](int k) {
      done_[k] = largest_[k] = 0;
      step_[k] = 1;
      rejections_[k] = 0;
    });
    each_species([&](int s, int k) {
      start_[s][k] = ::fabs(u[s][k]) + ::fabs(supply[s][k]);
      largest_[k] +=
          (network_.kinetic.changed_species >> s & 1U) != 0 ? start_[s][k] : 0 * start_[s][k];
    });
    int unfinished = 0;
    for (int attempt = 0; attempt < most_steps && unfinished >= 0; ++attempt) {
      try_step(from, span);
      unfinished = judge_step();
    }
    for (int k = 0; k < Lanes; ++k) {
      if (done_[k] < 1 && !finish_implicitly(k, from, span)) return k;
    }
    return -1;
  }

  PW_ROUTINE bool finish_implicitly(int k, double from, double span) {
    double own[Size::species];
    double rest[Size::species];
    for (int s = 0; s < network_.species; ++s) {
      own[s] = u[s][k];
      rest[s] = (1 - done_[k]) * supply[s][k];
    }
    Rates<1, Size> rates = rates_.lane(k);
    const bool converged =
        integrate_implicitly(rates, own, rest, from + span * done_[k], span * (1 - done_[k]));
    for (int s = 0; s < network_.species; ++s) u[s][k] = own[s];
    return converged;
  }

  /// One step of RODAS3, of four stages. Leaves the result in `next_` and its error in `error_`.
  PW_CELL void try_step(double from, double span) {
    ByReaction<Lanes, Size> now;
    ByReaction<Lanes, Size> drift;  // of the rates over the step, by supply and time alone
    ByReaction<Lanes, Size> first;
    ByReaction<Lanes, Size> second;
    ByReaction<Lanes, Size> third;
    ByReaction<Lanes, Size> fourth;
    double reach[Lanes];
    const auto move_on = [&](double part) {
      each_lane<Lanes>(
          [&](int k) { rates_.where[time_slot][k] = from + span * (done_[k] + part * step_[k]); });
      each_species([&](int s, int k) { next_[s][k] = u[s][k] + part * step_[k] * supply[s][k]; });
    };
    each_lane<Lanes>([&](int k) { reach[k] = span * step_[k] / 2; });
    move_on(0);
    rates_.evaluate_at(u, now);
    rates_.linearise(u, now, reach);
    constexpr double perturbation = 1e-6;  // of the step, for the drift's finite difference
    move_on(perturbation);
    rates_.evaluate_at(next_, drift);
    each_reaction([&](int r, int k) {
      drift[r][k] = (drift[r][k] - now[r][k]) / perturbation;
      first[r][k] = reach[k] * (now[r][k] + drift[r][k] / 2);
    });
    rates_.solve(first);
    each_reaction([&](int r, int k) {
      second[r][k] = reach[k] * (now[r][k] + 1.5 * drift[r][k]) + 2 * first[r][k];
    });
    rates_.solve(second);
    move_on(1);
    rates_.advance(next_, 2, first, next_);
    rates_.evaluate_at(next_, third);
    each_reaction([&](int r, int k) {
      third[r][k] = reach[k] * third[r][k] + (first[r][k] - second[r][k]) / 2;
    });
    rates_.solve(third);
    rates_.advance(next_, 1, third, next_);
    rates_.evaluate_at(next_, fourth);
    // The step may differ from the trapezoidal rule's by this share of their sum, or by rounding.
    constexpr double most_disagreement = 0.05;
    constexpr double negligible_extent = 1e-12;  // relative to all that the laws change
    each_lane<Lanes>([&](int k) { misled_[k] = false; });
    each_reaction([&](int r, int k) {
      // The error estimate passes through the slope too, so the trapezoidal rule checks on it.
      const double extent = 2 * first[r][k] + third[r][k];
      const double trapezoid = reach[k] * (now[r][k] + fourth[r][k]);
      misled_[k] |=
          ::fabs(extent - trapezoid) > most_disagreement * (::fabs(extent) + ::fabs(trapezoid)) +
                                           negligible_extent * largest_[k];
      fourth[r][k] =
          reach[k] * fourth[r][k] + (first[r][k] - second[r][k]) / 2 - 4.0 / 3 * third[r][k];
    });
    rates_.solve(fourth);
    each_species([&](int s, int k) { error_[s][k] = 0; });
    rates_.advance(error_, 1, fourth, error_);
    each_species([&](int s, int k) { next_[s][k] += error_[s][k]; });
  }

  /// Takes or rejects each lane's step, and sizes the next. Gives a lane with more to do, or -1.
  PW_CELL int judge_step() {
    // A species that has fallen below this share of its first value needs no shorter steps.
    constexpr double share_of_start = 1e-3;
    double error_squared[Lanes] = {};
    each_species([&](int s, int k) {
      const double size = ::fabs(u[s][k]) + ::fabs(next_[s][k]) + share_of_start * start_[s][k] +
                          trace_species_share * largest_[k] + least_reacting_amount;
      const double ratio = error_[s][k] / (tolerance * size);
      error_squared[k] += ratio * ratio;
      misled_[k] |= next_[s][k] < 0 && next_[s][k] < u[s][k] + step_[k] * supply[s][k] &&
                    !network_.has_fast();
    });
    int unfinished = -1;
    for (int k = 0; k < Lanes; ++k) {
      if (done_[k] == 1 || rejections_[k] > most_rejections) continue;
      // A value that came in not finite passes through, for the caller to report.
      const bool passes_through = largest_[k] - largest_[k] != 0;
      if (network_.kinetic.guarded != 0 && !passes_through) {
        rejections_[k] += !(error_squared[k] <= 1) ? 1 : misled_[k] ? most_rejections + 1 : 0;
        if (rejections_[k] > most_rejections) continue;
      }
      if (error_squared[k] <= 1 || passes_through) {
        for (int s = 0; s < network_.species; ++s) u[s][k] = next_[s][k];
        done_[k] = step_[k] == 1 - done_[k] ? 1 : done_[k] + step_[k];
        if (done_[k] == 1) continue;
      }
      const double growth = ::fmin(6.0, ::fmax(0.1, 0.8 * ::pow(error_squared[k], -1.0 / 6)));
      step_[k] = ::fmin(step_[k] * growth, 1 - done_[k]);
      unfinished = k;
    }
    return unfinished;
  }

  const NetworkOf<Size>& network_;
  Rates<Lanes, Size> rates_;
  BySpecies<Lanes, Size> start_;
  BySpecies<Lanes, Size> next_;
  BySpecies<Lanes, Size> error_;
  double done_[Lanes];
  double step_[Lanes];
  double largest_[Lanes];
  int rejections_[Lanes];  // past the most, the lane is left to implicit Euler
  bool misled_[Lanes];
};

}  // namespace poreweave
