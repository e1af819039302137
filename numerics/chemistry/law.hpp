// The value of one rate law, at inputs as in BySlot.
#pragma once

#include "core/expression/shallow_program.hpp"
#include "numerics/chemistry/lanes.hpp"

namespace poreweave {

PW_ROUTINE double interpret(const Instruction* code, int length, const double* inputs) {
  double value = 0;
  evaluate<1>({code, length, inputs, 1, inputs}, 0, 1, &value);
  return value;
}

/// The value of law r at one point, whose `inputs` are x, y, z, t and then the species.
template <class Size>
PW_CELL double interpret_law(const RateLawsOf<Size>& laws, int r, const Instruction* code,
                             const double* inputs) {
  const int first = laws.first_instruction[r];
  return interpret(code + first, laws.first_instruction[r + 1] - first, inputs);
}

template <int Species>
PW_CELL double value_of(const Monomial& law, const double (*u)[1]) {
  double rate = law.factor;
  unroll<Species>([&](auto s) { rate *= has_bit(law.species, s) ? u[s][0] : 1; });
  if (law.squared != 0)
    unroll<Species>([&](auto s) { rate *= has_bit(law.squared, s) ? u[s][0] : 1; });
  return rate;
}

template <int Lanes, class Size>
PW_CELL void evaluate_law(const RateLawsOf<Size>& laws, int r, const Instruction* code,
                          const BySlot<Lanes, Size>& inputs, double* out) {
  const int first = laws.first_instruction[r];
  const int length = laws.first_instruction[r + 1] - first;
  if constexpr (Size::is_fixed) {
    if (has_bit(laws.interpreted, r)) {
      ShallowInputs held{};
      unroll<first_species_slot + Size::species>([&](auto k) { held.slots[k] = inputs[k][0]; });
      *out = evaluate_shallow(code + first, length, held);
    } else {
      *out = value_of<Size::species>(laws.monomials[r], inputs + first_species_slot);
    }
  } else if constexpr (Lanes == 1) {
    *out = interpret(code + first, length, inputs[0]);
  } else {
    evaluate<Lanes>({code + first, length, inputs[0], Lanes, inputs[0]}, 0, Lanes, out);
  }
}

}  // namespace poreweave
