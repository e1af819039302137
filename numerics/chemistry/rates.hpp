// Rate laws and their Jacobian at `Lanes` points at once: a vector's worth, or one on a GPU.
// No lane's result depends on another's.
#pragma once

#include "numerics/chemistry/fast.hpp"

namespace poreweave {

template <int Lanes>
using BySpecies = double[max_reacting_species][Lanes];
template <int Lanes>
using ByReaction = double[max_reactions][Lanes];

template <int Lanes, class Body>
PW_CELL void each_lane(const Body& body) {
  for (int k = 0; k < Lanes; ++k) body(k);
}

/// Equilibrates one lane of `u`. See Rates::dissolved.
template <int Lanes>
PW_CELL bool equilibrate_lane(const Network& network, double (*u)[Lanes], int lane,
                              const double* dissolved) {
  double own[max_reacting_species];
  for (int s = 0; s < network.species; ++s) own[s] = u[s][lane];
  const bool equilibrated = equilibrate(
      network, own, dissolved != nullptr ? dissolved + lane * max_reacting_species : nullptr);
  for (int s = 0; s < network.species; ++s) u[s][lane] = own[s];
  return equilibrated;
}

PW_ROUTINE double value_at(const ProgramView& law, const double* inputs) {
  double value = 0;
  evaluate<1>({law.code, law.length, inputs, 1, inputs}, 0, 1, &value);
  return value;
}

template <int Lanes>
class Rates {
 public:
  double where[first_species_slot][Lanes] = {};  // x, y, z and t
  /// [lane][max_reacting_species], or null: the share of each value that is in the fluid, not
  /// sorbed.
  const double* dissolved = nullptr;
  std::uint32_t inactive[Lanes] = {};  // a bit for each law that does not act there

  PW_CELL Rates(const Chemistry& chemistry, const RateLaws& laws)
      : network_(*chemistry.network), code_(chemistry.code), laws_(laws) {}

  [[nodiscard]] PW_CELL const Network& network() const { return network_; }
  [[nodiscard]] PW_CELL const RateLaws& laws() const { return laws_; }

  [[nodiscard]] PW_CELL Rates<1> lane(int k) const {
    Rates<1> own({&network_, code_}, laws_);
    for (int slot = 0; slot < first_species_slot; ++slot) own.where[slot][0] = where[slot][k];
    own.dissolved = dissolved != nullptr ? dissolved + k * max_reacting_species : nullptr;
    own.inactive[0] = inactive[k];
    return own;
  }

  /// Laws see the species as the fast reactions would leave them, and never below zero. There a
  /// law goes on as 2 r(max(u, 0)) - r(|u|), which keeps a linear law and draws u back to zero.
  /// A law stops where its reactant is gone, unless the caller has `prepared` u and sees to that.
  PW_ROUTINE void evaluate_at(const BySpecies<Lanes>& u, ByReaction<Lanes>& out,
                              bool prepared = false) const {
    double inputs[first_species_slot + max_reacting_species][Lanes];
    auto* species = inputs + first_species_slot;
    for (int slot = 0; slot < first_species_slot; ++slot)
      each_lane<Lanes>([&](int k) { inputs[slot][k] = where[slot][k]; });
    for (int s = 0; s < network_.species; ++s)
      each_lane<Lanes>([&](int k) { species[s][k] = u[s][k]; });
    if (network_.has_fast() && !prepared)
      each_lane<Lanes>([&](int k) { equilibrate_lane<Lanes>(network_, species, k, dissolved); });
    for (int s = 0; s < network_.species && dissolved != nullptr; ++s)
      each_lane<Lanes>([&](int k) { species[s][k] *= dissolved[k * max_reacting_species + s]; });
    BySpecies<Lanes> below;
    double negatives = 0;
    for (int s = 0; s < network_.species; ++s) {
      each_lane<Lanes>([&](int k) {
        below[s][k] = species[s][k] < 0 ? species[s][k] : 0;
        species[s][k] -= below[s][k];
      });
      each_lane<Lanes>([&](int k) { negatives += below[s][k]; });
    }
    run(inputs, out);
    ByReaction<Lanes> mirrored;
    if (negatives != 0) {
      for (int s = 0; s < network_.species; ++s)
        each_lane<Lanes>([&](int k) { species[s][k] -= below[s][k]; });
      run(inputs, mirrored);
    }
    for (int r = 0; r < laws_.count; ++r) {
      const bool may_stop = !prepared && (laws_.guarded >> r & 1U) != 0;
      for (int k = 0; k < Lanes && (may_stop || negatives != 0); ++k) {
        const double rate = out[r][k];
        for (int s = 0; s < network_.species && may_stop; ++s) {
          if (laws_.coefficients[r][s] * rate < 0 && species[s][k] + below[s][k] <= 0)
            out[r][k] = 0;
        }
        if (negatives != 0) out[r][k] += rate - mirrored[r][k];
      }
    }
  }

  /// `to` = `from` + `times` × the reactions' coefficients × `extents`.
  PW_CELL void advance(const BySpecies<Lanes>& from, double times, const ByReaction<Lanes>& extents,
                       BySpecies<Lanes>& to) const {
    for (int s = 0; s < network_.species; ++s) {
      each_lane<Lanes>([&](int k) { to[s][k] = from[s][k]; });
      for (int r = 0; r < laws_.count; ++r) {
        const double coefficient = times * laws_.coefficients[r][s];
        if (coefficient != 0)
          each_lane<Lanes>([&](int k) { to[s][k] += coefficient * extents[r][k]; });
      }
    }
  }

  /// Factorises I - `reach` J, where J is the rates' slope along the reactions, by differences.
  PW_ROUTINE void linearise(BySpecies<Lanes>& u, const ByReaction<Lanes>& rates,
                            const double (&reach)[Lanes]) {
    const int count = laws_.count;
    for (int r = 0; r < count; ++r) {
      for (int c = 0; c < count; ++c)
        each_lane<Lanes>([&](int k) { matrix_[r][c][k] = r == c ? 1 : 0; });
    }
    for (int s = 0; s < network_.species; ++s) {
      if ((laws_.jacobian_species >> s & 1U) != 0) add_slopes(s, u, rates, reach);
    }
    // No pivoting: a bad pivot only makes the caller shorten its reach.
    for (int p = 0; p < count; ++p) {
      each_lane<Lanes>([&](int k) { matrix_[p][p][k] = 1 / matrix_[p][p][k]; });
      for (int r = p + 1; r < count; ++r) {
        each_lane<Lanes>([&](int k) { matrix_[r][p][k] *= matrix_[p][p][k]; });
        for (int c = p + 1; c < count; ++c)
          each_lane<Lanes>([&](int k) { matrix_[r][c][k] -= matrix_[r][p][k] * matrix_[p][c][k]; });
      }
    }
  }

  PW_CELL void solve(ByReaction<Lanes>& x) const {
    for (int r = 1; r < laws_.count; ++r) {
      for (int c = 0; c < r; ++c)
        each_lane<Lanes>([&](int k) { x[r][k] -= matrix_[r][c][k] * x[c][k]; });
    }
    for (int r = laws_.count - 1; r >= 0; --r) {
      for (int c = r + 1; c < laws_.count; ++c)
        each_lane<Lanes>([&](int k) { x[r][k] -= matrix_[r][c][k] * x[c][k]; });
      each_lane<Lanes>([&](int k) { x[r][k] *= matrix_[r][r][k]; });
    }
  }

 private:
  /// A law that has no value at zero, as A log(A), takes its limit there.
  PW_ROUTINE void run(double (*inputs)[Lanes], ByReaction<Lanes>& out) const {
    constexpr double trace = 1e-60;
    for (int r = 0; r < laws_.count; ++r) {
      const int first = laws_.first_instruction[r];
      const ProgramView law{code_ + first, laws_.first_instruction[r + 1] - first, inputs[0], Lanes,
                            inputs[0]};
      evaluate<Lanes>(law, 0, Lanes, out[r]);
      for (int k = 0; k < Lanes && (laws_.guarded >> r & 1U) != 0; ++k) {
        if (0 * out[r][k] == 0) continue;
        double own[first_species_slot + max_reacting_species];
        for (int slot = 0; slot < first_species_slot + network_.species; ++slot)
          own[slot] = inputs[slot][k] + (slot >= first_species_slot ? trace : 0);
        const double limit = value_at(law, own);
        if (::fabs(limit) < 1e20) out[r][k] = limit;
      }
      each_lane<Lanes>([&](int k) { out[r][k] = (inactive[k] >> r & 1U) != 0 ? 0 : out[r][k]; });
    }
  }

  PW_CELL void add_slopes(int s, BySpecies<Lanes>& u, const ByReaction<Lanes>& rates,
                          const double (&reach)[Lanes]) {
    double before[Lanes];
    double perturbation[Lanes];
    each_lane<Lanes>([&](int k) { perturbation[k] = ::fabs(before[k] = u[s][k]); });
    for (int r = 0; r < laws_.count; ++r) {
      // How far it may move, for a species that is at zero. A stiff rate says far too much.
      each_lane<Lanes>([&](int k) {
        perturbation[k] += 1e-3 * ::fabs(reach[k] * laws_.coefficients[r][s] * rates[r][k]);
      });
    }
    each_lane<Lanes>([&](int k) { u[s][k] += 1e-7 * perturbation[k] + 1e-200; });
    ByReaction<Lanes> perturbed;
    evaluate_at(u, perturbed);
    each_lane<Lanes>([&](int k) {
      perturbation[k] = reach[k] / (u[s][k] - before[k]);
      u[s][k] = before[k];
    });
    for (int c = 0; c < laws_.count; ++c) {
      const double coefficient = laws_.coefficients[c][s];
      for (int r = 0; r < laws_.count && coefficient != 0; ++r) {
        each_lane<Lanes>([&](int k) {
          matrix_[r][c][k] -= coefficient * perturbation[k] * (perturbed[r][k] - rates[r][k]);
        });
      }
    }
  }

  const Network& network_;
  const Instruction* code_;
  const RateLaws& laws_;
  double matrix_[max_reactions][max_reactions][Lanes];
};

}  // namespace poreweave
