// Solves with a block matrix: makes the levels of aggregation multigrid, on which an engine cycles.
//
// Lattices' unknowns are smoothed and merged. Meshes' go down to the coarsest level as they are,
// where LU solves for them together with what is left of the lattices. So a mesh alone is solved
// directly.
#pragma once

#include "cpu/sparse/factorisation.hpp"
#include "numerics/linalg/block_engine.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave::steady {

class BlockSolver {
 public:
  /// `graph` joins the rows that may be merged, and `is_smoothed` has all that it joins.
  BlockSolver(const BlockMatrix& pattern, GraphLaplacian graph, std::vector<char> is_smoothed,
              const BlockEngineFactory& make_engine);
  BlockSolver(const BlockSolver&) = delete;
  BlockSolver& operator=(const BlockSolver&) = delete;

  /// For a matrix of that pattern, with blocks of any size. Unless it `renews` its levels, those of
  /// an earlier matrix serve. Throws RunError if it is singular.
  KrylovResult solve(const BlockMatrix& matrix, bool renews, std::span<const double> b,
                     std::span<double> x, const KrylovControls& controls);

 private:
  static BlockLevel coarse_level(BlockLevel& fine, std::size_t rows);
  static void invert_diagonal(BlockLevel& level);
  void factorise(const BlockMatrix& matrix);
  void set_matrix(const BlockMatrix& matrix);

  BlockHierarchy hierarchy_;
  std::unique_ptr<fem::Factorisation> factors_;
  std::unique_ptr<BlockEngine> engine_;
};

}  // namespace poreweave::steady
