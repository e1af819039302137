// The entries that a mesh's matrices have.
#pragma once

#include "cpu/fem/rules.hpp"
#include "cpu/fem/sparse.hpp"

namespace poreweave::fem {

/// A zero for each pair of unknowns that share one of these cells.
Sparse zero_matrix(const Space& space, std::span<const CellRule> cells);

}  // namespace poreweave::fem
