// Rate laws and their Jacobian at `Lanes` points at once.
#pragma once

#include "numerics/chemistry/fast.hpp"
#include "numerics/chemistry/law.hpp"

namespace poreweave {

/// Equilibrates one lane of `u`. See Rates::dissolved.
template <int Lanes, class Size>
PW_CELL bool equilibrate_lane(const NetworkOf<Size>& network, double (*u)[Lanes], int lane,
                              const double* dissolved) {
  double own[Size::species];
  for (int s = 0; s < network.species; ++s) own[s] = u[s][lane];
  const bool equilibrated = equilibrate(
      network, own, dissolved != nullptr ? dissolved + lane * max_reacting_species : nullptr);
  for (int s = 0; s < network.species; ++s) u[s][lane] = own[s];
  return equilibrated;
}

template <int Lanes>
PW_CELL void stop_without_reactant(const double* row, int count, double (*species)[Lanes],
                                   double* rates) {
  for (int s = 0; s < count; ++s) {
    const double coefficient = row[s];
    if (coefficient == 0) continue;
    each_lane<Lanes>([&](int k) {
      const Flag gone = flag(coefficient * rates[k] < 0) & flag(species[s][k] <= 0);
      rates[k] = gone != 0 ? 0 : rates[k];
    });
  }
}

/// Evaluates the laws by `run(rates)`, which reads `inputs`. Those are changed so that it sees no
/// negative species. Below zero a law is continued as 2 r(max(u, 0)) - r(|u|), which keeps a linear
/// law and draws u back to zero. With `stops`, a guarded law is zero where its reactant is gone.
template <int Lanes, class Size, class Run>
PW_CELL void evaluate_laws(const RateLawsOf<Size>& laws, int count, BySlot<Lanes, Size>& inputs,
                           bool stops, ByReaction<Lanes, Size>& out, const Run& run) {
  auto* species = inputs + first_species_slot;
  std::uint32_t negative = 0;  // a bit for each species
  BySpecies<Lanes, Size> below;
  for (int s = 0; s < count; ++s) {
    if (!has_bit(laws.read_species, s) ||
        !any_lane<Lanes>([&](int k) { return flag(species[s][k] < 0); }))
      continue;
    negative |= 1U << s;
    each_lane<Lanes>([&](int k) {
      below[s][k] = species[s][k] < 0 ? species[s][k] : 0;
      species[s][k] -= below[s][k];
    });
  }
  const auto stop = [&](int r) {
    if (stops && has_bit(laws.guarded, r))
      stop_without_reactant<Lanes>(laws.coefficients[r], count, species, out[r]);
  };
  if (Size::is_fixed && negative == 0) {  // where a second copy of `run` is short
    run(out);
    for (int r = 0; r < laws.count; ++r) stop(r);
    return;
  }
  // The rates at max(u, 0), before and after any law is stopped.
  ByReaction<Lanes, Size> plain;
  ByReaction<Lanes, Size> stopped;
  for (int pass = 0; pass < (negative != 0 ? 2 : 1); ++pass) {
    for (int s = 0; s < count && pass == 1; ++s) {
      if (has_bit(negative, s)) each_lane<Lanes>([&](int k) { species[s][k] -= below[s][k]; });
    }
    run(out);
    for (int r = 0; r < laws.count && pass == 0; ++r) {
      if (negative != 0) each_lane<Lanes>([&](int k) { plain[r][k] = out[r][k]; });
      stop(r);
      if (negative != 0) each_lane<Lanes>([&](int k) { stopped[r][k] = out[r][k]; });
    }
  }
  for (int r = 0; r < laws.count && negative != 0; ++r)
    each_lane<Lanes>([&](int k) { out[r][k] = stopped[r][k] + (plain[r][k] - out[r][k]); });
}

template <int Lanes, class Size = AnySize>
class Rates {
 public:
  double where[first_species_slot][Lanes] = {};  // x, y, z and t
  /// [lane][max_reacting_species], or null: the share of each value that is in the fluid, not
  /// sorbed.
  const double* dissolved = nullptr;
  std::uint32_t inactive[Lanes] = {};  // a bit for each law that does not act there

  PW_CELL Rates(const ChemistryOf<Size>& chemistry, const RateLawsOf<Size>& laws)
      : network_(*chemistry.network), code_(chemistry.code), laws_(laws) {}

  [[nodiscard]] PW_CELL const NetworkOf<Size>& network() const { return network_; }
  [[nodiscard]] PW_CELL const RateLawsOf<Size>& laws() const { return laws_; }

  [[nodiscard]] PW_CELL Rates<1, Size> lane(int k) const {
    Rates<1, Size> own({&network_, code_}, laws_);
    for (int slot = 0; slot < first_species_slot; ++slot) own.where[slot][0] = where[slot][k];
    own.dissolved = dissolved != nullptr ? dissolved + k * max_reacting_species : nullptr;
    own.inactive[0] = inactive[k];
    return own;
  }

  /// Laws see the species as the fast reactions would leave them: see `evaluate_laws`. A law stops
  /// where its reactant is gone, unless the caller has `prepared` u and sees to that.
  PW_ROUTINE void evaluate_at(const BySpecies<Lanes, Size>& u, ByReaction<Lanes, Size>& out,
                              bool prepared = false) const {
    BySlot<Lanes, Size> inputs;
    auto* species = inputs + first_species_slot;
    for (int slot = 0; slot < first_species_slot; ++slot)
      each_lane<Lanes>([&](int k) { inputs[slot][k] = where[slot][k]; });
    for (int s = 0; s < network_.species; ++s)
      each_lane<Lanes>([&](int k) { species[s][k] = u[s][k]; });
    if (network_.has_fast() && !prepared)
      for (int k = 0; k < Lanes; ++k) equilibrate_lane<Lanes>(network_, species, k, dissolved);
    for (int s = 0; s < network_.species && dissolved != nullptr; ++s)
      each_lane<Lanes>([&](int k) { species[s][k] *= dissolved[k * max_reacting_species + s]; });
    evaluate_laws<Lanes>(laws_, network_.species, inputs, !prepared, out,
                         [&](ByReaction<Lanes, Size>& to) { run(inputs, to); });
  }

  /// `to` = `from` + `times` × the reactions' coefficients × `extents`.
  PW_CELL void advance(const BySpecies<Lanes, Size>& from, double times,
                       const ByReaction<Lanes, Size>& extents, BySpecies<Lanes, Size>& to) const {
    for (int s = 0; s < network_.species; ++s)
      add_extents<Lanes>(laws_, s, times, extents, from[s], to[s]);
  }

  /// Factorises I - `reach` J, where J is the rates' slope along the reactions, by differences.
  PW_ROUTINE void linearise(BySpecies<Lanes, Size>& u, const ByReaction<Lanes, Size>& rates,
                            const double (&reach)[Lanes]) {
    const int count = laws_.count;
    for (int r = 0; r < count; ++r) {
      for (int c = 0; c < count; ++c)
        each_lane<Lanes>([&](int k) { matrix_[r][c][k] = r == c ? 1 : 0; });
    }
    for (int s = 0; s < network_.species; ++s) {
      if ((laws_.jacobian_species >> s & 1U) != 0) add_slopes(s, u, rates, reach);
    }
    factorise_lanes<Lanes>(count, matrix_);  // a bad pivot only makes the caller shorten its reach
  }

  PW_CELL void solve(ByReaction<Lanes, Size>& x) const {
    substitute_lanes<Lanes>(laws_.count, matrix_, x);
  }

 private:
  /// A law that has no value at zero, as A log(A), takes its limit there.
  PW_ROUTINE void run(const BySlot<Lanes, Size>& inputs, ByReaction<Lanes, Size>& out) const {
    constexpr double trace = 1e-60;  // is added to each species, to stand for the limit at zero
    constexpr double greatest_limit = 1e20;  // a larger value there is taken for a pole
    for (int r = 0; r < laws_.count; ++r) {
      evaluate_law<Lanes>(laws_, r, code_, inputs, out[r]);
      for (int k = 0; k < Lanes && (laws_.guarded >> r & 1U) != 0; ++k) {
        if (0 * out[r][k] == 0) continue;
        double own[first_species_slot + Size::species];
        for (int slot = 0; slot < first_species_slot + network_.species; ++slot)
          own[slot] = inputs[slot][k] + (slot >= first_species_slot ? trace : 0);
        const double limit = interpret_law(laws_, r, code_, own);
        if (::fabs(limit) < greatest_limit) out[r][k] = limit;
      }
      each_lane<Lanes>([&](int k) { out[r][k] = (inactive[k] >> r & 1U) != 0 ? 0 : out[r][k]; });
    }
  }

  PW_CELL void add_slopes(int s, BySpecies<Lanes, Size>& u, const ByReaction<Lanes, Size>& rates,
                          const double (&reach)[Lanes]) {
    // Near the root of the machine's precision, which balances truncation against rounding.
    constexpr double relative_step = 1e-7;
    // A species at zero takes its scale from how far the rates would move it, but only this share
    // of that, since a stiff rate would move it far too much.
    constexpr double share_of_movement = 1e-3;
    double before[Lanes];
    double perturbation[Lanes];
    each_lane<Lanes>([&](int k) { perturbation[k] = ::fabs(before[k] = u[s][k]); });
    for (int r = 0; r < laws_.count; ++r) {
      each_lane<Lanes>([&](int k) {
        perturbation[k] +=
            share_of_movement * ::fabs(reach[k] * laws_.coefficients[r][s] * rates[r][k]);
      });
    }
    each_lane<Lanes>(
        [&](int k) { u[s][k] += relative_step * perturbation[k] + least_reacting_amount; });
    ByReaction<Lanes, Size> perturbed;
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

  const NetworkOf<Size>& network_;
  const Instruction* code_;
  const RateLawsOf<Size>& laws_;
  double matrix_[Size::reactions][Size::reactions][Lanes];
};

}  // namespace poreweave
