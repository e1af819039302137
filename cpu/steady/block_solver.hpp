// Aggregation multigrid for a block matrix, as a preconditioner.
//
// Lattices' unknowns are smoothed and merged. Meshes' go down to the coarsest level as they are,
// where LU solves for them together with what is left of the lattices. So a mesh alone is solved
// directly.
#pragma once

#include <deque>

#include "cpu/fem/factorisation.hpp"
#include "numerics/linalg/block_matrix.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave::steady {

class BlockMultigrid {
 public:
  /// `graph` joins the rows that may be merged, and `is_smoothed` has all that it joins.
  BlockMultigrid(const BlockMatrix& pattern, GraphLaplacian graph, std::vector<char> is_smoothed);

  /// A matrix of that pattern, with blocks of any size. Throws RunError if it is singular.
  void take(const BlockMatrix& matrix);
  void apply(const double* r, double* z) { cycle(0, r, z); }

 private:
  struct Level {
    BlockMatrix matrix;
    std::vector<char> is_smoothed;
    std::vector<int> aggregates;     // by row, or -1
    std::vector<int> coarse_places;  // by entry, or -1
    std::vector<int> diagonals;      // by row: its place
    std::vector<double> inverses;    // of the diagonal blocks
    std::vector<double> work;
    std::vector<double> b;  // of a coarse level
    std::vector<double> x;
  };
  struct Cycle {
    BlockMultigrid& multigrid;
    std::size_t level;

    void apply(const double* r, double* z) const { multigrid.cycle(level, r, z); }
  };

  static Level coarse_level(Level& fine, std::size_t rows);
  static void invert_diagonal(Level& level);
  static void smooth_forwards(Level& level, const double* b, double* x);
  static void complete_residual(Level& level, const double* x);
  static void smooth_backwards(Level& level, const double* b, double* x);
  void factorise(const BlockMatrix& matrix);
  void cycle(std::size_t level, const double* b, double* x);

  std::deque<Level> levels_;
  std::unique_ptr<fem::Factorisation> factors_;
};

}  // namespace poreweave::steady
