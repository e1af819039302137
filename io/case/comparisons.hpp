// Chains of comparisons, as mathematics and Python read them.
#pragma once

#include <string>

namespace poreweave {

/// "a < x < b" becomes "a < x && x < b". A parser of C's kind would compare b with 0 or 1.
std::string unchained(const std::string& text);

}  // namespace poreweave
