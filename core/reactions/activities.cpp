#include "core/reactions/activities.hpp"

#include "core/reactions/davies.hpp"
#include "core/reactions/network.hpp"

namespace poreweave {

Expression concentration_of(std::size_t species) {
  return {{{Op::space, first_species_slot + static_cast<int>(species)}}, ""};
}

Expression substituted(const Expression& formula, std::size_t first,
                       std::span<const Expression> values) {
  std::vector<Instruction> code;
  for (const Instruction& each : formula.code()) {
    const int k = each.slot - first_species_slot - static_cast<int>(first);
    if (each.op == Op::space && k >= 0) {
      code.insert(code.end(), values[k].code().begin(), values[k].code().end());
    } else {
      code.push_back(each);
    }
  }
  return {std::move(code), formula.origin()};
}

double value_of(const Expression& formula, std::span<const double> concentrations) {
  std::vector<double> inputs(first_species_slot);
  inputs.insert(inputs.end(), concentrations.begin(), concentrations.end());
  double value = 0;
  evaluate<1>({formula.code().data(), static_cast<int>(formula.code().size()), inputs.data(), 1,
               inputs.data()},
              0, 1, &value);
  return value;
}

/// `product` times Π γ^power over the dissolved species, where γ is the activity coefficient.
Expression Activities::with_coefficients(const Expression& product,
                                         std::span<const double> powers) const {
  Expression strength;
  double of_ions = 0;
  double of_neutrals = 0;
  for (std::size_t s = 0; s < charges.size() && davies; ++s) {
    const double squared = charges[s] * charges[s];
    if (is_ion(s))
      strength = strength + squared / (2 * standard_concentration) * concentration_of(s);
    if (dissolved[s]) (is_ion(s) ? of_ions : of_neutrals) += (is_ion(s) ? squared : 1) * powers[s];
  }
  Expression logarithm;
  if (of_ions != 0)
    logarithm = of_ions * davies_ion(strength, Expression::apply(Op::sqrt, {strength}));
  if (of_neutrals != 0) logarithm = logarithm + of_neutrals * davies_neutral(strength);
  return logarithm.is_zero() ? product : product * Expression::apply(Op::exp, {logarithm});
}

Expression Activities::activity(std::size_t species) const {
  std::vector<double> powers(charges.size());
  powers[species] = 1;
  return with_coefficients(concentration_of(species) / standard_concentration, powers);
}

Expression Activities::saturation(std::span<const double> coefficients, double log_k) const {
  constexpr double trace = 1e-30;  // keeps it finite where a reactant is absent
  Expression product = std::pow(10, -log_k);
  for (std::size_t s = 0; s < coefficients.size(); ++s) {
    if (coefficients[s] == 0 || !dissolved[s]) continue;
    Expression molar = concentration_of(s) / standard_concentration;
    if (coefficients[s] < 0) molar = molar + trace;
    if (const double power = std::abs(coefficients[s]); power != 1)
      molar = Expression::apply(Op::pow, {molar, power});
    product = coefficients[s] > 0 ? product * molar : product / molar;
  }
  return with_coefficients(product, coefficients);
}

}  // namespace poreweave
