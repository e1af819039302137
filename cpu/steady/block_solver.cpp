#include "cpu/steady/block_solver.hpp"

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"
#include "cpu/steady/small_matrix.hpp"
#include "numerics/linalg/aggregation.hpp"

namespace poreweave::steady {

BlockSolver::BlockSolver(const BlockMatrix& pattern, GraphLaplacian graph,
                         std::vector<char> is_smoothed, const BlockEngineFactory& make_engine) {
  PW_ASSERT(is_smoothed.size() == pattern.rows());
  constexpr long most_direct = 1000;  // of the lattices' rows
  hierarchy_.levels.push_back({pattern, std::move(is_smoothed)});
  while (std::ranges::count(hierarchy_.levels.back().is_smoothed, 1) > most_direct) {
    BlockLevel& fine = hierarchy_.levels.back();
    graph = coarsened(graph, fine.aggregates);
    const std::size_t merged = graph.size();
    for (std::size_t row = 0; row < fine.is_smoothed.size(); ++row) {
      if (fine.is_smoothed[row] != 0) continue;
      fine.aggregates[row] = static_cast<int>(graph.size());
      graph.first.push_back(graph.first.back());
    }
    graph.diagonal.resize(graph.halo.own = graph.size());
    hierarchy_.levels.push_back(coarse_level(fine, graph.size()));
    std::fill_n(hierarchy_.levels.back().is_smoothed.begin(), merged, 1);
  }
  hierarchy_.solve_coarsest = [this](std::span<const double> b, std::span<double> x) {
    if (!b.empty())
      Eigen::VectorXd::Map(x.data(), std::ssize(x)) =
          factors_->solve(Eigen::VectorXd::Map(b.data(), std::ssize(b)));
  };
  // With one level, all the work is the host's.
  engine_ = (hierarchy_.levels.size() > 1 ? make_engine : host_block_engines())(hierarchy_);
}

BlockLevel BlockSolver::coarse_level(BlockLevel& fine, std::size_t rows) {
  BlockLevel coarse{{}, std::vector<char>(rows)};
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

void BlockSolver::invert_diagonal(BlockLevel& level) {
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

void BlockSolver::factorise(const BlockMatrix& matrix) {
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

void BlockSolver::set_matrix(const BlockMatrix& matrix) {
  const std::size_t block = matrix.size * matrix.size;
  hierarchy_.levels[0].matrix.size = matrix.size;
  if (hierarchy_.levels.size() > 1) hierarchy_.levels[0].matrix.values = matrix.values;
  for (std::size_t k = 0; k + 1 < hierarchy_.levels.size(); ++k) {
    BlockLevel& fine = hierarchy_.levels[k];
    BlockMatrix& coarse = hierarchy_.levels[k + 1].matrix;
    coarse.size = matrix.size;
    coarse.values.assign(coarse.columns.size() * block, 0);
    for (std::size_t entry = 0; entry < fine.coarse_places.size(); ++entry) {
      for (std::size_t a = 0; a < block && fine.coarse_places[entry] >= 0; ++a)
        coarse.values[fine.coarse_places[entry] * block + a] +=
            fine.matrix.values[entry * block + a];
    }
    invert_diagonal(fine);
  }
  factorise(hierarchy_.levels.size() > 1 ? hierarchy_.levels.back().matrix : matrix);
}

KrylovResult BlockSolver::solve(const BlockMatrix& matrix, bool renews, std::span<const double> b,
                                std::span<double> x, const KrylovControls& controls) {
  PW_ASSERT(renews || factors_ != nullptr);
  PW_ASSERT(b.size() == matrix.rows() * matrix.size && x.size() == b.size());
  if (renews) set_matrix(matrix);
  return engine_->solve(matrix, renews, b, x, controls);
}

}  // namespace poreweave::steady
