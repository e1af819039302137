// Solves for the potentials of a network of conductances, by conjugate gradients with aggregation
// multigrid (Notay's K-cycle). The result does not depend on the number of threads.
#pragma once

#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

class Multigrid {
 public:
  explicit Multigrid(GraphLaplacian network);

  [[nodiscard]] const GraphLaplacian& network() const { return levels_[0].network; }
  /// Improves `x` until the residual's norm is at most `residual`, and gives the iterations taken.
  /// It comes back with its ghosts. Throws RunError if it cannot.
  int solve(std::span<const double> source, std::vector<double>& x, double residual);

 private:
  using Vector = std::vector<double>;
  struct Level {
    GraphLaplacian network;
    Vector inverse_diagonal;
    std::vector<int> coarse;  // see `coarsened`
    Vector scratch;
    Vector source, first, second, first_product, second_product;  // of a coarse level's K-cycle
  };

  void precondition(std::size_t level, const Vector& source, Vector& x);
  /// Two steps of conjugate gradients on a coarse level's `source`; the result is its `first`.
  void solve_roughly(std::size_t level);

  std::vector<Level> levels_;
};

}  // namespace poreweave
