// A network of conductances, of which each rank has some nodes.
#pragma once

#include "core/ranks/halo.hpp"

namespace poreweave {

/// Row i reads: ground[i] x[i] + Σ conductance (x[i] - x[neighbour]) = source[i].
struct GraphLaplacian {
  std::vector<std::size_t> first{0};  // by node, into the two below, and one past the last
  std::vector<int> neighbours;
  std::vector<float> values;
  std::vector<double> diagonal;  // each connected part needs some
  Halo halo;
  bool split = ranks::count() > 1;  // otherwise each rank has all of it

  [[nodiscard]] std::size_t size() const { return first.size() - 1; }
};

/// The network of aggregates of about eight nodes; a small one is whole on each rank. `coarse`
/// gets each node's aggregate, or -1 if it has no neighbour.
GraphLaplacian coarsened(const GraphLaplacian& fine, std::vector<int>& coarse);

}  // namespace poreweave
