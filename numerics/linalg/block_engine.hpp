// What a processor must do to solve with a block matrix, by multigrid on levels that the host
// makes.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "numerics/linalg/block_matrix.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

/// One level of the hierarchy. An engine reads only the matrix of the coarsest.
struct BlockLevel {
  BlockMatrix matrix;
  std::vector<char> is_smoothed;   // by row; the others are left to the coarsest level
  std::vector<int> aggregates;     // by row: its row on the next level, or -1
  std::vector<int> coarse_places;  // by entry: the next level's entry that it adds to, or -1
  std::vector<int> diagonals;      // by row: the entry of its diagonal block
  std::vector<double> inverses;    // [row][size][size]: of the diagonal blocks; 0 if not smoothed
};

/// The levels, finest first. It must outlive its engine. Its patterns and aggregates are fixed when
/// the engine is made, but its values and the size of its blocks may change between solves.
struct BlockHierarchy {
  std::deque<BlockLevel> levels;
  /// x = A⁻¹ b on the coarsest level, on the host.
  std::function<void(std::span<const double> b, std::span<double> x)> solve_coarsest;
};

class BlockEngine {
 public:
  virtual ~BlockEngine() = default;

  /// Improves `x` towards matrix⁻¹ b. Both vectors are [row][component], on the host. `is_fresh`
  /// says that the hierarchy has just taken this matrix, and must be true in the first solve.
  /// Otherwise the hierarchy's last values precondition it.
  virtual KrylovResult solve(const BlockMatrix& matrix, bool is_fresh, std::span<const double> b,
                             std::span<double> x, const KrylovControls& controls) = 0;
};

using BlockEngineFactory = std::function<std::unique_ptr<BlockEngine>(const BlockHierarchy&)>;

BlockEngineFactory host_block_engines();

}  // namespace poreweave
