// A weighted graph Laplacian plus a diagonal term, of which each rank has some rows.
#pragma once

#include <vector>

#include "core/ranks/halo.hpp"

namespace poreweave {

/// (A x)[i] = diagonal[i] x[i] + Σ weight (x[i] - x[neighbour]).
struct GraphLaplacian {
  std::vector<std::size_t> first{0};  // by row, into the two below, and one past the last
  std::vector<int> neighbours;
  std::vector<float> weights;
  std::vector<double> diagonal;  // must be positive somewhere in each connected component
  Halo halo;
  bool split = ranks::count() > 1;  // otherwise each rank has all of it
  bool symmetric = true;

  [[nodiscard]] std::size_t size() const { return first.size() - 1; }
};

}  // namespace poreweave
