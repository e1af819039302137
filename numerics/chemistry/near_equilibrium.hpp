// The fast reactions at points that transport has moved only a little from equilibrium.
//
// Newton's method solves products / (K reactants) = 1 for all extents together. It needs no
// logarithm, so it runs in vectors, and one or two steps do. A point that it cannot settle is left
// to `equilibrate`.
#pragma once

#include "numerics/chemistry/fast.hpp"

namespace poreweave {

template <int Lanes, class Size = AnySize>
class NearEquilibrium {
 public:
  PW_CELL explicit NearEquilibrium(const NetworkOf<Size>& network)
      : network_(network), rows_(network.equilibria) {}

  /// Equilibrates `u`, [species][lane], in place. Sets `failed` in the lanes whose result is not to
  /// be used.
  PW_CELL void solve(double (*u)[Lanes], Flag (&failed)[Lanes]) {
    constexpr int most_steps = 8;
    if (network_.instant.count > 0) complete_instant_reactions<Lanes>(network_, u[0], failed);
    if (rows_.count == 0) return;
    if (!network_.has_polynomial_equilibria) return each_lane<Lanes>([&](int k) { failed[k] = 1; });
    screen(u, failed);
    bool open = any_lane<Lanes>([&](int k) { return moving_[k] = 1 - failed[k]; });
    for (int step = 0; step < most_steps && open; ++step) {
      find_quotients(u);
      linearise();
      eliminate(failed);
      open = take_step(u, failed);
    }
    each_lane<Lanes>([&](int k) { failed[k] |= moving_[k]; });
  }

 private:
  template <class Body>
  PW_CELL void each_species(const Body& body) const {
    for (int s = 0; s < network_.species; ++s) {
      if (has_bit(network_.equilibrium_species, s)) body(s);
    }
  }

  /// Sorts out the lanes with absent species. A reaction that lacks a species on each side is at
  /// rest. A lane fails if a reaction lacks one on one side alone, or if two shared species are
  /// absent: a sum of resting reactions might then still go.
  PW_CELL void screen(double (*u)[Lanes], Flag (&failed)[Lanes]) {
    any_absent_ = false;
    each_species([&](int s) {
      any_absent_ |= any_lane<Lanes>([&](int k) { return flag(!(u[s][k] > 0)); });
    });
    if (!any_absent_) return;
    Flag shared[Lanes] = {};
    each_species([&](int s) {
      const Flag counts = flag(has_bit(network_.shared_species, s));
      each_lane<Lanes>([&](int k) {
        const Flag absent = counts & flag(u[s][k] == 0);
        failed[k] |= flag(!(u[s][k] >= 0)) | (shared[k] & absent);
        shared[k] |= absent;
      });
    });
    for (int r = 0; r < rows_.count; ++r) {
      Flag lacks[2][Lanes] = {};
      each_species([&](int s) {
        if (rows_.coefficients[r][s] == 0) return;
        const Flag is_made = flag(rows_.coefficients[r][s] > 0);
        each_lane<Lanes>([&](int k) {
          lacks[0][k] |= (1 - is_made) & flag(u[s][k] == 0);
          lacks[1][k] |= is_made & flag(u[s][k] == 0);
        });
      });
      each_lane<Lanes>([&](int k) {
        failed[k] |= lacks[0][k] ^ lacks[1][k];
        resting_[r][k] = lacks[0][k];
      });
    }
  }

  PW_CELL void find_quotients(double (*u)[Lanes]) {
    each_species([&](int s) {
      each_lane<Lanes>([&](int k) { inverses_[s][k] = 1 / (u[s][k] > 0 ? u[s][k] : 1); });
    });
    for (int r = 0; r < rows_.count; ++r) {
      double* quotient = quotients_[r];
      const double inverse_constant = network_.inverse_constants[r];
      each_lane<Lanes>([&](int k) { quotient[k] = inverse_constant; });
      each_species([&](int s) {
        const auto power = static_cast<int>(rows_.coefficients[r][s]);
        for (int left = power; left > 0; --left)
          each_lane<Lanes>([&](int k) { quotient[k] *= u[s][k]; });
        for (int left = -power; left > 0; --left)
          each_lane<Lanes>([&](int k) { quotient[k] *= inverses_[s][k]; });
      });
    }
    if (network_.has_activities) weigh_by_activities(u);
    for (int r = 0; r < rows_.count && any_absent_; ++r)
      each_lane<Lanes>(
          [&](int k) { quotients_[r][k] = resting_[r][k] != 0 ? 1 : quotients_[r][k]; });
  }

  PW_CELL void weigh_by_activities(double (*u)[Lanes]) {
    double strength[Lanes] = {};
    for (int s = 0; s < network_.species; ++s) {
      const double weight = ionic_weight(network_.charges[s]);
      each_lane<Lanes>([&](int k) { strength[k] += weight * (u[s][k] > 0 ? u[s][k] : 0); });
    }
    double of_ion[Lanes];
    each_lane<Lanes>([&](int k) { of_ion[k] = davies_ion(strength[k], ::sqrt(strength[k])); });
    for (int r = 0; r < rows_.count; ++r) {
      double exponent[Lanes] = {};
      each_species([&](int s) {
        if (!has_bit(network_.dissolved_species, s)) return;
        const double power = rows_.coefficients[r][s];
        const double charge = network_.charges[s];
        each_lane<Lanes>([&](int k) {
          exponent[k] += power * log_activity_coefficient(charge, strength[k], of_ion[k]);
        });
      });
      each_lane<Lanes>([&](int k) { quotients_[r][k] *= ::exp(exponent[k]); });
    }
  }

  /// Newton's equations for products - K reactants = 0, each divided by its K reactants.
  PW_CELL void linearise() {
    for (int r = 0; r < rows_.count; ++r) {
      each_lane<Lanes>([&](int k) { steps_[r][k] = 1 - quotients_[r][k]; });
      for (int c = 0; c < rows_.count; ++c) {
        double* slope = matrix_[r][c];
        each_lane<Lanes>([&](int k) { slope[k] = 0; });
        each_species([&](int s) {
          const double both = rows_.coefficients[r][s] * rows_.coefficients[c][s];
          if (both == 0) return;
          if (rows_.coefficients[r][s] > 0) {
            each_lane<Lanes>([&](int k) { slope[k] += both * inverses_[s][k] * quotients_[r][k]; });
          } else {
            each_lane<Lanes>([&](int k) { slope[k] += both * inverses_[s][k]; });
          }
        });
        if (any_absent_ && c != r)
          each_lane<Lanes>([&](int k) { slope[k] = resting_[r][k] != 0 ? 0 : slope[k]; });
      }
    }
  }

  /// Solves for Newton's step by LU. A lane fails where a pivot loses its digits, as when a shared
  /// trace species makes two rows alike.
  PW_CELL void eliminate(Flag (&failed)[Lanes]) {
    constexpr double least_pivot = 1e-7;  // relative to the row's diagonal before the elimination
    ByReaction<Lanes, Size>& diagonal = quotients_;
    for (int r = 1; r < rows_.count; ++r)
      each_lane<Lanes>([&](int k) { diagonal[r][k] = matrix_[r][r][k]; });
    factorise_lanes<Lanes>(rows_.count, matrix_);
    for (int r = 1; r < rows_.count; ++r) {
      each_lane<Lanes>([&](int k) {
        failed[k] |=
            moving_[k] & flag(!(::fabs(matrix_[r][r][k]) * diagonal[r][k] < 1 / least_pivot));
      });
    }
    substitute_lanes<Lanes>(rows_.count, matrix_, steps_);
  }

  /// Applies Newton's step, and says whether any lane needs another.
  PW_CELL bool take_step(double (*u)[Lanes], Flag (&failed)[Lanes]) {
    // Relative changes of a species. An ideal solution's step leaves about its square. The Jacobian
    // lacks the activities' slopes, so with them the step itself must be that small.
    constexpr double last_ideal_step = 1e-6;
    constexpr double last_step_with_activities = 1e-11;
    const double tolerance = network_.has_activities ? last_step_with_activities : last_ideal_step;
    for (int r = 0; r < rows_.count; ++r)
      each_lane<Lanes>([&](int k) { steps_[r][k] = moving_[k] != 0 ? steps_[r][k] : 0; });
    each_lane<Lanes>([&](int k) { moving_[k] = 0; });
    each_species([&](int s) {
      double change[Lanes] = {};
      add_extents<Lanes>(rows_, s, 1, steps_, change, change);
      each_lane<Lanes>([&](int k) {
        const double share = change[k] * inverses_[s][k];
        u[s][k] += change[k];
        failed[k] |= flag(!(share > -1));
        moving_[k] |= flag(::fabs(share) > tolerance);
      });
    });
    return any_lane<Lanes>([&](int k) { return moving_[k] &= 1 - failed[k]; });
  }

  const NetworkOf<Size>& network_;
  const decltype(NetworkOf<Size>::equilibria)& rows_;
  bool any_absent_ = false;
  alignas(Lanes > 1 ? 64 : 8) Flag moving_[Lanes];
  Flag resting_[Size::reactions][Lanes];  // if any species is absent
  BySpecies<Lanes, Size> inverses_;
  ByReaction<Lanes, Size> quotients_;  // products / (K reactants)
  ByReaction<Lanes, Size> steps_;
  ByReaction<Lanes, Size> matrix_[Size::reactions];
};

}  // namespace poreweave
