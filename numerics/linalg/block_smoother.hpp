// Block Gauss-Seidel in the order of the rows, on the host's threads.
#pragma once

#include "numerics/linalg/block_engine.hpp"

namespace poreweave {

// All vectors are [row][component]. A cycle calls these three in their order.

/// One forward sweep from x = 0. A row that is not smoothed leaves its part of the residual in
/// `work`.
void smooth_forwards(const BlockLevel& level, const double* b, double* x, double* work);
/// Completes what the forward sweep has left in `work` to the residual b - A x.
void complete_residual(const BlockLevel& level, const double* x, double* work);
/// One backward sweep from the values `before`, into `x`, which must be another vector.
void smooth_backwards(const BlockLevel& level, const double* b, const double* before, double* x);

}  // namespace poreweave
