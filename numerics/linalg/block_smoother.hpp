// Block Gauss-Seidel in the order of the rows, on the host's threads.
#pragma once

#include "numerics/linalg/block_engine.hpp"

namespace poreweave {

/// From x = 0. A row that is not smoothed leaves its part of the residual in `work`.
void smooth_forwards(const BlockLevel& level, const double* b, double* x, double* work);
/// After that: leaves the whole residual in `work`.
void complete_residual(const BlockLevel& level, const double* x, double* work);
void smooth_backwards(const BlockLevel& level, const double* b, const double* before, double* x);

}  // namespace poreweave
