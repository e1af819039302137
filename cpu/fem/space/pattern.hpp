// The entries that a mesh's matrices have.
#pragma once

#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// A zero for each pair of unknowns that share one of these cells.
Sparse zero_matrix(const Space& space, std::span<const CellRule> cells);

}  // namespace poreweave::fem
