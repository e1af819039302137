// Activities and saturation, as expressions in the species of a problem.
#pragma once

#include <span>
#include <vector>

#include "core/expression/expression.hpp"

namespace poreweave {

/// The concentration of a species, as a rate law reads it.
Expression concentration_of(std::size_t species);

/// A copy of `formula` with `values[k]` in place of the input in the slot of species `first + k`.
Expression substituted(const Expression& formula, std::size_t first,
                       std::span<const Expression> values);

/// Evaluates a formula that depends on the species alone.
double value_of(const Expression& formula, std::span<const double> concentrations);

struct Activities {
  bool davies = false;
  // By species.
  std::vector<double> charges;
  std::vector<bool> dissolved;

  /// Whether the species adds to the ionic strength. Without Davies' model, none does.
  [[nodiscard]] bool is_ion(std::size_t species) const {
    return davies && dissolved[species] && charges[species] != 0;
  }
  /// The activity, γ c / (1 mol/L).
  [[nodiscard]] Expression activity(std::size_t species) const;
  /// The ion activity product over K. What is not dissolved counts as a pure solid.
  [[nodiscard]] Expression saturation(std::span<const double> coefficients, double log_k) const;

 private:
  [[nodiscard]] Expression with_coefficients(const Expression& product,
                                             std::span<const double> powers) const;
};

}  // namespace poreweave
