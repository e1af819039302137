// Solves with a block matrix by conjugate residuals, preconditioned by aggregation multigrid. This
// class builds the levels, and a BlockEngine iterates on them.
//
// The lattices' unknowns are smoothed and merged. The meshes' unknowns go down to the coarsest
// level unmerged, where LU solves for them together with the lattices' last aggregates. So a mesh
// alone is solved directly.
#pragma once

#include "cpu/sparse/factorisation.hpp"
#include "numerics/linalg/block_engine.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave::steady {

class BlockSolver {
 public:
  /// `graph` joins the rows that may be merged. `is_smoothed` is by row, and is 1 for at least
  /// those.
  BlockSolver(const BlockMatrix& pattern, GraphLaplacian graph, std::vector<char> is_smoothed,
              const BlockEngineFactory& make_engine);
  BlockSolver(const BlockSolver&) = delete;
  BlockSolver& operator=(const BlockSolver&) = delete;

  /// `matrix` has the constructor's pattern, with blocks of any size. `b` and `x` are
  /// [row][component]. With `renews` the levels are computed from this matrix, as the first call
  /// must ask. Otherwise those of an earlier matrix serve. Throws RunError if the coarsest level is
  /// singular.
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
