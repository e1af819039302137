#include "cpu/sparse/sparse.hpp"

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave::fem {

Sparse selection(std::span<const int> unknowns, Eigen::Index size) {
  SparseBuilder ones;
  for (Eigen::Index k = 0; k < std::ssize(unknowns); ++k) ones.add(k, unknowns[k], 1);
  return ones.build(std::ssize(unknowns), size);
}

void add_product(Eigen::Ref<Eigen::MatrixXd> sum, const Sparse& matrix,
                 const Eigen::Ref<const Eigen::MatrixXd>& x, double factor) {
  PW_ASSERT(sum.rows() == matrix.rows() && x.rows() == matrix.cols() && sum.cols() == x.cols());
  constexpr Eigen::Index threaded_entries = 20'000;
  parallel_ranges(matrix.rows(), matrix.nonZeros() < threaded_entries ? SIZE_MAX : 0,
                  [&](std::size_t first, std::size_t last) {
                    const auto from = static_cast<Eigen::Index>(first);
                    const auto rows = static_cast<Eigen::Index>(last - first);
                    for (Eigen::Index k = 0; k < x.cols(); ++k)
                      sum.col(k).segment(from, rows).noalias() +=
                          factor * (matrix.middleRows(from, rows) * x.col(k));
                  });
}

void add_to(Sparse& sum, const Sparse& term, double factor) {
  PW_ASSERT(sum.rows() == term.rows() && sum.cols() == term.cols());
  SparseBuilder outside;
  for (int row = 0; row < term.rows(); ++row) {
    Sparse::InnerIterator own(sum, row);
    for (Sparse::InnerIterator entry(term, row); entry; ++entry) {
      while (own && own.col() < entry.col()) ++own;
      if (own && own.col() == entry.col()) {
        own.valueRef() += factor * entry.value();
      } else {
        outside.add(row, entry.col(), factor * entry.value());
      }
    }
  }
  if (!outside.empty()) sum += outside.build(sum.rows(), sum.cols());
}

void scale_columns(Sparse& matrix, const Eigen::VectorXd& factors) {
  PW_ASSERT(matrix.isCompressed() && factors.size() == matrix.cols());
  for (Eigen::Index k = 0; k < matrix.nonZeros(); ++k)
    matrix.valuePtr()[k] *= factors[matrix.innerIndexPtr()[k]];
}

void add_block(Sparse& matrix, std::span<const int> unknowns, const Eigen::MatrixXd& block) {
  for (Eigen::Index row = 0; row < block.rows(); ++row) {
    const int first = matrix.outerIndexPtr()[unknowns[row]];
    const std::span columns(matrix.innerIndexPtr() + first,
                            matrix.outerIndexPtr()[unknowns[row] + 1] - first);
    for (Eigen::Index column = 0; column < block.cols(); ++column) {
      if (block(row, column) == 0) continue;
      int before = 0;  // a count has no branch to mispredict, as a search has
      for (const int other : columns) before += other < unknowns[column] ? 1 : 0;
      matrix.valuePtr()[first + before] += block(row, column);
    }
  }
}

void SparseBuilder::add(std::span<const int> unknowns, const Eigen::MatrixXd& block) {
  for (Eigen::Index column = 0; column < block.cols(); ++column) {
    for (Eigen::Index row = 0; row < block.rows(); ++row) {
      add(unknowns[row], unknowns[column], block(row, column));
    }
  }
}

Sparse SparseBuilder::build(Eigen::Index rows, Eigen::Index columns) const {
  Sparse matrix(rows, columns);
  matrix.setFromTriplets(entries_.begin(), entries_.end());
  return matrix;
}

}  // namespace poreweave::fem
