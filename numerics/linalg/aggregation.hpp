// Coarsens a graph Laplacian by pairwise aggregation (Notay 2010).
#pragma once

#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

/// The Galerkin operator on aggregates of about 2^`pairings` rows; a small one is whole on each
/// rank. `coarse` gets the aggregate of each row and ghost, or -1 if it has no neighbour.
GraphLaplacian coarsened(const GraphLaplacian& fine, std::vector<int>& coarse, int pairings = 3);

/// The rows of each aggregate, rising.
struct Members {
  std::vector<int> first;  // by aggregate, into `rows`, and one past the last
  std::vector<int> rows;
};

Members members_of(std::span<const int> coarse, std::size_t aggregates);

}  // namespace poreweave
