#include "numerics/linalg/block_smoother.hpp"

#include <bit>

#include "core/parallel/parallel.hpp"

namespace poreweave {
namespace {

/// Calls `work(first, last)` for the runs of rows that are smoothed apart, whatever the threads.
template <class Work>
void for_each_run(std::size_t rows, const Work& work) {
  const std::size_t runs = std::clamp<std::size_t>(std::bit_floor(rows / 4096), 1, 16);
  parallel_for(runs, 2, [&](std::size_t run) {
    work(static_cast<int>(rows * run / runs), static_cast<int>(rows * (run + 1) / runs));
  });
}

}  // namespace

void smooth_forwards(const BlockLevel& level, const double* b, double* x, double* work) {
  const BlockMatrix& matrix = level.matrix;
  const int* starts = matrix.first.data();
  const int* columns = matrix.columns.data();
  const double* values = matrix.values.data();
  with_block_size(matrix.size, [&](auto m) {
    for_each_run(matrix.rows(), [&](int first, int last) {
      for (int row = first; row < last; ++row) {
        double sum[max_reacting_species];
        for (std::size_t a = 0; a < m; ++a) sum[a] = b[row * m + a];
        for (int k = starts[row]; k < level.diagonals[row]; ++k) {
          if (columns[k] >= first) add_product(m, -1, values + k * m * m, x + columns[k] * m, sum);
        }
        for (std::size_t a = 0; a < m; ++a) x[row * m + a] = 0;
        add_product(m, 1, &level.inverses[row * m * m], sum, x + row * m);
        for (std::size_t a = 0; a < m; ++a)
          work[row * m + a] = level.is_smoothed[row] != 0 ? 0 : sum[a];
      }
    });
  });
}

// The rest of the residual is that of the entries which the sweep passed over.
void complete_residual(const BlockLevel& level, const double* x, double* work) {
  const BlockMatrix& matrix = level.matrix;
  const int* starts = matrix.first.data();
  const int* columns = matrix.columns.data();
  const double* values = matrix.values.data();
  with_block_size(matrix.size, [&](auto m) {
    for_each_run(matrix.rows(), [&](int first, int last) {
      for (int row = first; row < last; ++row) {
        double sum[max_reacting_species];
        for (std::size_t a = 0; a < m; ++a) sum[a] = work[row * m + a];
        for (int k = starts[row]; columns[k] < first; ++k)
          add_product(m, -1, values + k * m * m, x + columns[k] * m, sum);
        for (int k = level.diagonals[row] + 1; k < starts[row + 1]; ++k)
          add_product(m, -1, values + k * m * m, x + columns[k] * m, sum);
        for (std::size_t a = 0; a < m; ++a) work[row * m + a] = sum[a];
      }
    });
  });
}

// Other runs go on reading `before`.
void smooth_backwards(const BlockLevel& level, const double* b, const double* before, double* x) {
  const BlockMatrix& matrix = level.matrix;
  const int* starts = matrix.first.data();
  const int* columns = matrix.columns.data();
  const double* values = matrix.values.data();
  with_block_size(matrix.size, [&](auto m) {
    for_each_run(matrix.rows(), [&](int first, int last) {
      for (int row = last - 1; row >= first; --row) {
        double sum[max_reacting_species];
        for (std::size_t a = 0; a < m; ++a) sum[a] = b[row * m + a];
        for (int k = starts[row]; k <= level.diagonals[row]; ++k)
          add_product(m, -1, values + k * m * m, before + columns[k] * m, sum);
        for (int k = starts[row + 1] - 1; k > level.diagonals[row]; --k)
          add_product(m, -1, values + k * m * m, (columns[k] < last ? x : before) + columns[k] * m,
                      sum);
        for (std::size_t a = 0; a < m; ++a) x[row * m + a] = before[row * m + a];
        add_product(m, 1, &level.inverses[row * m * m], sum, x + row * m);
      }
    });
  });
}

}  // namespace poreweave
