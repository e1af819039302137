#include "cpu/steady/block_solver.hpp"

#include <bit>

#include "cpu/steady/small_matrix.hpp"
#include "numerics/linalg/aggregation.hpp"
#include "numerics/linalg/conjugate_residuals.hpp"

namespace poreweave::steady {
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

BlockMultigrid::BlockMultigrid(const BlockMatrix& pattern, GraphLaplacian graph,
                               std::vector<char> is_smoothed) {
  constexpr long most_direct = 1000;  // of the lattices' rows
  levels_.push_back({pattern, std::move(is_smoothed)});
  while (std::ranges::count(levels_.back().is_smoothed, 1) > most_direct) {
    Level& fine = levels_.back();
    graph = coarsened(graph, fine.aggregates);
    const std::size_t merged = graph.size();
    for (std::size_t row = 0; row < fine.is_smoothed.size(); ++row) {
      if (fine.is_smoothed[row] != 0) continue;
      fine.aggregates[row] = static_cast<int>(graph.size());
      graph.first.push_back(graph.first.back());
    }
    graph.diagonal.resize(graph.halo.own = graph.size());
    levels_.push_back(coarse_level(fine, graph.size()));
    std::fill_n(levels_.back().is_smoothed.begin(), merged, 1);
  }
}

BlockMultigrid::Level BlockMultigrid::coarse_level(Level& fine, std::size_t rows) {
  Level coarse{{}, std::vector<char>(rows)};
  BlockMatrix& matrix = coarse.matrix;
  const auto [starts, members] = members_of(fine.aggregates, rows);
  fine.coarse_places.assign(fine.matrix.columns.size(), -1);
  std::vector<int> columns;
  for (std::size_t row = 0; row < rows; ++row) {
    const auto own = std::span(members).subspan(starts[row], starts[row + 1] - starts[row]);
    const auto for_each_entry = [&](const auto& visit) {
      for (const int member : own) {
        for (int k = fine.matrix.first[member]; k < fine.matrix.first[member + 1]; ++k) {
          if (const int column = fine.aggregates[fine.matrix.columns[k]]; column >= 0)
            visit(k, column);
        }
      }
    };
    columns.clear();
    for_each_entry([&](int /*entry*/, int column) { columns.push_back(column); });
    std::ranges::sort(columns);
    std::ranges::unique_copy(columns, std::back_inserter(matrix.columns));
    matrix.first.push_back(static_cast<int>(matrix.columns.size()));
    for_each_entry([&](int entry, int column) {
      fine.coarse_places[entry] = static_cast<int>(matrix.place(row, column));
    });
  }
  return coarse;
}

void BlockMultigrid::invert_diagonal(Level& level) {
  const BlockMatrix& matrix = level.matrix;
  const std::size_t block = matrix.size * matrix.size;
  level.inverses.assign(matrix.rows() * block, 0);
  for (std::size_t row = level.diagonals.size(); row < matrix.rows(); ++row)
    level.diagonals.push_back(static_cast<int>(matrix.place(row, static_cast<int>(row))));
  parallel_for(matrix.rows(), threaded_rows, [&](std::size_t row) {
    if (level.is_smoothed[row] != 0)
      invert(matrix.size, &matrix.values[level.diagonals[row] * block],
             &level.inverses[row * block]);
  });
}

void BlockMultigrid::factorise(const BlockMatrix& matrix) {
  const auto size = static_cast<int>(matrix.size);
  const auto rows = static_cast<int>(matrix.rows()) * size;
  fem::Sparse scalar(rows, rows);
  scalar.reserve(std::ssize(matrix.values));
  for (int row = 0; row < rows; ++row) {
    scalar.startVec(row);
    for (int k = matrix.first[row / size]; k < matrix.first[row / size + 1]; ++k) {
      for (int b = 0; b < size; ++b) {
        const double value = matrix.values[(k * matrix.size + row % size) * size + b];
        if (value != 0 || b == row % size)
          scalar.insertBack(row, matrix.columns[k] * size + b) = value;
      }
    }
  }
  scalar.finalize();
  factors_ = std::make_unique<fem::Factorisation>(false, rows, std::span<const int>{});
  if (rows > 0) factors_->factorise(scalar);
}

void BlockMultigrid::take(const BlockMatrix& matrix) {
  const std::size_t block = matrix.size * matrix.size;
  levels_[0].matrix.size = matrix.size;
  if (levels_.size() > 1) levels_[0].matrix.values = matrix.values;
  for (std::size_t k = 0; k + 1 < levels_.size(); ++k) {
    Level& fine = levels_[k];
    BlockMatrix& coarse = levels_[k + 1].matrix;
    coarse.size = matrix.size;
    coarse.values.assign(coarse.columns.size() * block, 0);
    for (std::size_t entry = 0; entry < fine.coarse_places.size(); ++entry) {
      for (std::size_t a = 0; a < block && fine.coarse_places[entry] >= 0; ++a)
        coarse.values[fine.coarse_places[entry] * block + a] +=
            fine.matrix.values[entry * block + a];
    }
    invert_diagonal(fine);
    fine.work.resize(fine.matrix.rows() * matrix.size);
  }
  factorise(levels_.size() > 1 ? levels_.back().matrix : matrix);
}

// Gauss-Seidel from x = 0. A row that is not smoothed has an inverse of 0, and leaves its part of
// the residual in `work`.
void BlockMultigrid::smooth_forwards(Level& level, const double* b, double* x) {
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
          level.work[row * m + a] = level.is_smoothed[row] != 0 ? 0 : sum[a];
      }
    });
  });
}

// After `smooth_forwards`, the rest of the residual is that of the entries which it passed over.
void BlockMultigrid::complete_residual(Level& level, const double* x) {
  const BlockMatrix& matrix = level.matrix;
  const int* starts = matrix.first.data();
  const int* columns = matrix.columns.data();
  const double* values = matrix.values.data();
  with_block_size(matrix.size, [&](auto m) {
    for_each_run(matrix.rows(), [&](int first, int last) {
      for (int row = first; row < last; ++row) {
        double sum[max_reacting_species];
        for (std::size_t a = 0; a < m; ++a) sum[a] = level.work[row * m + a];
        for (int k = starts[row]; columns[k] < first; ++k)
          add_product(m, -1, values + k * m * m, x + columns[k] * m, sum);
        for (int k = level.diagonals[row] + 1; k < starts[row + 1]; ++k)
          add_product(m, -1, values + k * m * m, x + columns[k] * m, sum);
        for (std::size_t a = 0; a < m; ++a) level.work[row * m + a] = sum[a];
      }
    });
  });
}

// From the values in `work`, which other runs go on reading.
void BlockMultigrid::smooth_backwards(Level& level, const double* b, double* x) {
  const BlockMatrix& matrix = level.matrix;
  const int* starts = matrix.first.data();
  const int* columns = matrix.columns.data();
  const double* values = matrix.values.data();
  const double* before = level.work.data();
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

// The K-cycle, with two steps of conjugate residuals on each coarse level.
void BlockMultigrid::cycle(std::size_t level, const double* b, double* x) {
  Level& here = levels_[level];
  const std::size_t m = here.matrix.size;
  const auto size = static_cast<Eigen::Index>(here.matrix.rows() * m);
  if (level + 1 == levels_.size()) {
    if (size > 0) Eigen::VectorXd::Map(x, size) = factors_->solve(Eigen::VectorXd::Map(b, size));
    return;
  }
  Level& below = levels_[level + 1];
  smooth_forwards(here, b, x);
  complete_residual(here, x);
  below.b.assign(below.matrix.rows() * m, 0);
  below.x.assign(below.b.size(), 0);
  for (std::size_t row = 0; row < here.aggregates.size(); ++row) {
    for (std::size_t a = 0; a < m && here.aggregates[row] >= 0; ++a)
      below.b[here.aggregates[row] * m + a] += here.work[row * m + a];
  }
  HostBackend host;
  if (Cycle coarse{*this, level + 1}; level + 2 == levels_.size()) {
    coarse.apply(below.b.data(), below.x.data());
  } else {
    conjugate_residuals(host, below.matrix, coarse, below.b.data(), below.x.data(), 0, 2, 2);
  }
  parallel_for(here.aggregates.size(), threaded_rows, [&](std::size_t row) {
    for (std::size_t a = 0; a < m; ++a)
      here.work[row * m + a] =
          x[row * m + a] + (here.aggregates[row] >= 0 ? below.x[here.aggregates[row] * m + a] : 0);
  });
  smooth_backwards(here, b, x);
}

}  // namespace poreweave::steady
