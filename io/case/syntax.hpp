// What editors and word processors do to TOML.
#pragma once

#include <string>

namespace poreweave {

/// The text with plain line ends, and with plain spaces and minus signs outside strings and
/// comments. Lines keep their numbers.
std::string plain_syntax(std::string_view saved);

/// Advice to append to the TOML parser's `cause`, or an empty text.
std::string syntax_advice(std::string_view text, unsigned line_number, std::string_view cause);

}  // namespace poreweave
