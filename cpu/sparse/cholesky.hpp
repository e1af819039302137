// The direct solver that the layers below ask for.
#pragma once

#include "numerics/linalg/border.hpp"

namespace poreweave::fem {

/// A CholeskyFactory. It and its solver throw RunError.
DirectSolver projected_cholesky(const MatrixEntries& matrix, const MatrixEntries& basis, int size,
                                std::span<const int> pinned);

}  // namespace poreweave::fem
