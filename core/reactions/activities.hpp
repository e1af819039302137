// Activities and saturation, as expressions in the species of a problem.
#pragma once

#include <span>
#include <vector>

#include "core/expression/expression.hpp"

namespace poreweave {

/// The concentration of a species, as a rate law reads it.
Expression concentration_of(std::size_t species);

/// With `values[k]` in place of what has the slot of species `first + k`.
Expression substituted(const Expression& formula, std::size_t first,
                       std::span<const Expression> values);

/// Of a formula in the species alone.
double value_of(const Expression& formula, std::span<const double> concentrations);

struct Activities {
  bool davies = false;
  // By species.
  std::vector<double> charges;
  std::vector<bool> dissolved;

  /// Whether it counts in an ionic strength that matters.
  [[nodiscard]] bool is_ion(std::size_t species) const {
    return davies && dissolved[species] && charges[species] != 0;
  }
  /// γ c over 1 mol/L.
  [[nodiscard]] Expression activity(std::size_t species) const;
  /// The ion activity product over K. What is not dissolved counts as a pure solid.
  [[nodiscard]] Expression saturation(std::span<const double> coefficients, double log_k) const;

 private:
  [[nodiscard]] Expression with_coefficients(const Expression& product,
                                             std::span<const double> powers) const;
};

}  // namespace poreweave
