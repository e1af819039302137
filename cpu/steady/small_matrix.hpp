// The inverse of one unknown's block.
#pragma once

#include <cstddef>

namespace poreweave::steady {

/// Both go row by row.
void invert(std::size_t size, const double* matrix, double* inverse);

}  // namespace poreweave::steady
