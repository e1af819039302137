// Quantities with units, as "5.345 um" or "1e-9 m^2/s".
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace poreweave {

struct Quantity {
  double value = 1;                // in SI units
  std::array<int, 4> powers = {};  // of m, s, kg and mol
  double unit = 1;                 // the value of 1 in the unit that was written
};

/// The text with plain spaces, signs and powers in place of those of word processors and of Python.
std::string plain_signs(std::string text);

/// Nothing unless the text is a number and then a word. Throws InputError for an unknown unit.
/// "0.1/d" is a quantity only if none of its words `is_defined` as something else.
std::optional<Quantity> parse_quantity(
    std::string_view text, const std::string& origin,
    const std::function<bool(const std::string&)>& is_defined = {});

/// `allowed` are SI units, as "m2/s" or "mol/m3|kg/m3", or "1" for none, or "*" for any.
/// Throws InputError.
void require_dimension(const Quantity& quantity, std::string_view allowed, std::string_view written,
                       const std::string& origin);

}  // namespace poreweave
