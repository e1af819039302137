// Substitution in one dense part of a sparse factor.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace poreweave::fem {

/// Consecutive columns of a lower triangle that share their rows.
struct Panel {
  std::span<const std::int64_t> rows;  // ascending, from the diagonal of its first column
  int width = 0;
  const double* values = nullptr;  // by columns
  std::ptrdiff_t pitch = 0;        // from one column to the next
  std::int64_t first = rows[0];    // the number of its first column
};

// In both substitutions, `scratch` has room for one value for each row of the panel.

/// The panel's part of L x = b, in place. What must be subtracted from the k-th row below its
/// columns is summed in `updates[entries[k]]`.
void forward_substitute(const Panel& panel, double* x, double* updates, const int* entries,
                        double* scratch);
/// The panel's part of Lᵀ x = b, in place. The later rows of `x` must be solved already.
void back_substitute(const Panel& panel, double* x, double* scratch);

}  // namespace poreweave::fem
