// What editors and word processors do to TOML.
#pragma once

#include <string>

namespace poreweave {

/// With plain line ends, and plain spaces and minus signs between the strings. Lines keep their
/// numbers.
std::string plain_syntax(std::string_view saved);

/// What to add to the parser's `cause`, or nothing.
std::string syntax_advice(std::string_view text, unsigned line_number, std::string_view cause);

}  // namespace poreweave
