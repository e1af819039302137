// The inverse of one unknown's block.
#pragma once

#include <cstddef>

namespace poreweave::steady {

/// Both arrays are [row][column], and `size` is at most max_reacting_species.
void invert(std::size_t size, const double* matrix, double* inverse);

}  // namespace poreweave::steady
