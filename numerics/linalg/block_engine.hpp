// What a processor must do to solve with a block matrix, by multigrid on levels that the host
// makes.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "numerics/linalg/block_matrix.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

/// The coarsest has only its matrix.
struct BlockLevel {
  BlockMatrix matrix;
  std::vector<char> is_smoothed;
  std::vector<int> aggregates;     // by row, or -1
  std::vector<int> coarse_places;  // by entry, or -1
  std::vector<int> diagonals;      // by row: its place
  std::vector<double> inverses;    // of the diagonal blocks; 0 where a row is not smoothed
};

/// Outlives the engine that it is given to.
struct BlockHierarchy {
  std::deque<BlockLevel> levels;
  /// x = A⁻¹ b on the coarsest level, on the host.
  std::function<void(std::span<const double> b, std::span<double> x)> solve_coarsest;
};

class BlockEngine {
 public:
  virtual ~BlockEngine() = default;

  /// `is_fresh` says that the hierarchy has just taken this matrix.
  virtual KrylovResult solve(const BlockMatrix& matrix, bool is_fresh, std::span<const double> b,
                             std::span<double> x, const KrylovControls& controls) = 0;
};

using BlockEngineFactory = std::function<std::unique_ptr<BlockEngine>(const BlockHierarchy&)>;

BlockEngineFactory host_block_engines();

}  // namespace poreweave
