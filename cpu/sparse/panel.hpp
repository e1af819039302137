// Substitution in one dense part of a sparse factor.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace poreweave::fem {

/// Consecutive columns of a lower triangle that share their rows.
struct Panel {
  std::span<const std::int64_t> rows;  // rising; the first are those of its own columns
  int width = 0;
  const double* values = nullptr;  // by columns
  std::ptrdiff_t pitch = 0;        // from one column to the next
  std::int64_t first = rows[0];    // column
};

// `scratch` has room for a value a row.

/// `updates` gathers what is to be taken from later rows, at `entries`.
void forward_substitute(const Panel& panel, double* x, double* updates, const int* entries,
                        double* scratch);
void back_substitute(const Panel& panel, double* x, double* scratch);

}  // namespace poreweave::fem
