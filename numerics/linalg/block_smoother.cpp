#include "numerics/linalg/block_smoother.hpp"

#include <bit>

#include "core/parallel/parallel.hpp"

namespace poreweave {
namespace {

/// Calls `sweep(view, block size, first row, last row)` for each run of rows. The runs are smoothed
/// apart, and their number depends on the rows alone, so no result depends on the threads.
template <class Sweep>
void for_each_run(const BlockMatrix& matrix, const Sweep& sweep) {
  constexpr std::size_t least_run = 4096;  // rows
  constexpr std::size_t most_runs = 16;
  const BlockView view{matrix.size, matrix.first.data(), matrix.columns.data(),
                       matrix.values.data()};
  const std::size_t rows = matrix.rows();
  const std::size_t runs = std::clamp<std::size_t>(std::bit_floor(rows / least_run), 1, most_runs);
  with_block_size(matrix.size, [&](auto m) {
    parallel_for(runs, 2, [&](std::size_t run) {
      sweep(view, m, static_cast<int>(rows * run / runs),
            static_cast<int>(rows * (run + 1) / runs));
    });
  });
}

/// sum -= (the block of entry k) × (its column's part of x)
template <class Size>
PW_CELL void subtract_entry(const BlockView& matrix, Size m, int k, const double* x, double* sum) {
  add_product(m, -1, matrix.values + k * m * m, x + matrix.columns[k] * m, sum);
}

}  // namespace

void smooth_forwards(const BlockLevel& level, const double* b, double* x, double* work) {
  for_each_run(level.matrix, [&](BlockView matrix, auto m, int first, int last) {
    for (int row = first; row < last; ++row) {
      double sum[max_reacting_species];
      for (std::size_t a = 0; a < m; ++a) sum[a] = b[row * m + a];
      for (int k = matrix.first[row]; k < level.diagonals[row]; ++k) {
        if (matrix.columns[k] >= first) subtract_entry(matrix, m, k, x, sum);
      }
      for (std::size_t a = 0; a < m; ++a) x[row * m + a] = 0;
      add_product(m, 1, &level.inverses[row * m * m], sum, x + row * m);
      for (std::size_t a = 0; a < m; ++a)
        work[row * m + a] = level.is_smoothed[row] != 0 ? 0 : sum[a];
    }
  });
}

// The forward sweep passed over the entries of earlier runs, and those above the diagonal.
void complete_residual(const BlockLevel& level, const double* x, double* work) {
  for_each_run(level.matrix, [&](BlockView matrix, auto m, int first, int last) {
    for (int row = first; row < last; ++row) {
      double sum[max_reacting_species];
      for (std::size_t a = 0; a < m; ++a) sum[a] = work[row * m + a];
      for (int k = matrix.first[row]; matrix.columns[k] < first; ++k)
        subtract_entry(matrix, m, k, x, sum);
      for (int k = level.diagonals[row] + 1; k < matrix.first[row + 1]; ++k)
        subtract_entry(matrix, m, k, x, sum);
      for (std::size_t a = 0; a < m; ++a) work[row * m + a] = sum[a];
    }
  });
}

// A run reads its own new values from `x`, and all other values from `before`.
void smooth_backwards(const BlockLevel& level, const double* b, const double* before, double* x) {
  for_each_run(level.matrix, [&](BlockView matrix, auto m, int first, int last) {
    for (int row = last - 1; row >= first; --row) {
      double sum[max_reacting_species];
      for (std::size_t a = 0; a < m; ++a) sum[a] = b[row * m + a];
      for (int k = matrix.first[row]; k <= level.diagonals[row]; ++k)
        subtract_entry(matrix, m, k, before, sum);
      for (int k = matrix.first[row + 1] - 1; k > level.diagonals[row]; --k)
        subtract_entry(matrix, m, k, matrix.columns[k] < last ? x : before, sum);
      for (std::size_t a = 0; a < m; ++a) x[row * m + a] = before[row * m + a];
      add_product(m, 1, &level.inverses[row * m * m], sum, x + row * m);
    }
  });
}

}  // namespace poreweave
