// Rate laws at trial states, for the methods that run in vectors throughout. Unlike Rates, it gives
// up on a lane that needs more care.
#pragma once

#include "numerics/chemistry/near_equilibrium.hpp"
#include "numerics/chemistry/rates.hpp"

namespace poreweave {

template <int Lanes, class Size = AnySize>
class TrialRates {
 public:
  alignas(Lanes > 1 ? 64 : 8) BySlot<Lanes, Size> inputs;
  Flag failed[Lanes];

  PW_CELL TrialRates(const ChemistryOf<Size>& chemistry, const RateLawsOf<Size>& laws)
      : network_(*chemistry.network),
        code_(chemistry.code),
        laws_(laws),
        needed_(network_.has_fast() ? ~0U : laws.read_species | laws.stopping_species),
        fast_(network_) {}

  /// Whether the rates can depend on that species.
  [[nodiscard]] PW_CELL bool needs(int s) const { return has_bit(needed_, s); }
  [[nodiscard]] PW_CELL double* species(int s) { return inputs[first_species_slot + s]; }

  PW_CELL void begin(const ReactingPoints<Lanes, Size>& points) {
    each_lane<Lanes>([&](int k) { failed[k] = 0; });
    if constexpr (Size::is_fixed)  // its laws take all inputs, needed or not
      unroll<first_species_slot + Size::species>([&](auto slot) { inputs[slot][0] = 0; });
    for (int axis = 0; axis < 3 && network_.uses_place; ++axis)
      each_lane<Lanes>([&](int k) { inputs[axis][k] = points.where[axis][k]; });
  }

  PW_CELL void set_time(double t) {
    if (network_.uses_time) each_lane<Lanes>([&](int k) { inputs[time_slot][k] = t; });
  }

  PW_CELL void equilibrate(double (*u)[Lanes]) {
    if (!network_.has_fast()) return;
    if constexpr (Lanes == 1 && !Size::is_fixed) {
      equilibrate_apart(u);
    } else if constexpr (Size::may_have_fast) {
      fast_.solve(u, failed);
    }
  }

  /// Evaluates the laws at `inputs`, which are equilibrated first and so may change. See
  /// Rates::evaluate_at.
  PW_CELL void evaluate_into(ByReaction<Lanes, Size>& out) {
    equilibrate(inputs + first_species_slot);
    evaluate_laws<Lanes>(laws_, network_.species, inputs, true, out,
                         [&](ByReaction<Lanes, Size>& to) {
                           for (int r = 0; r < laws_.count; ++r)
                             evaluate_law<Lanes>(laws_, r, code_, inputs, to[r]);
                         });
  }

 private:
  /// Not inlined, so that all stages share one copy of the code.
  PW_ROUTINE void equilibrate_apart(double (*u)[Lanes]) { fast_.solve(u, failed); }

  const NetworkOf<Size>& network_;
  const Instruction* code_;
  const RateLawsOf<Size>& laws_;
  std::uint32_t needed_;
  NearEquilibrium<Lanes, Size> fast_;
};

}  // namespace poreweave
