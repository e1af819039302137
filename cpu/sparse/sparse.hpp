// The sparse matrices of the finite elements.
#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <span>
#include <vector>

namespace poreweave::fem {

/// Compressed rows, so that threads can share a product.
using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// Keeps a divisor off zero, so that 0 / 0 gives 0. It is a normal number, but so small that
/// adding it changes no divisor of a practical size.
inline constexpr double divisor_guard = 1e-300;

/// [selected][size]: the matrix of ones and zeros whose row k picks entry `unknowns[k]` of a
/// vector.
Sparse selection(std::span<const int> unknowns, Eigen::Index size);

/// `sum` += `factor` `matrix` `x`, on all threads.
void add_product(Eigen::Ref<Eigen::MatrixXd> sum, const Sparse& matrix,
                 const Eigen::Ref<const Eigen::MatrixXd>& x, double factor = 1);

/// `sum` += `factor` `term`, with no copy unless the pattern grows.
void add_to(Sparse& sum, const Sparse& term, double factor = 1);

/// `matrix` = `matrix` diag(`factors`), in place.
void scale_columns(Sparse& matrix, const Eigen::VectorXd& factors);

/// Adds a cell's dense matrix at the rows and columns of its `unknowns`. The pattern of `matrix`
/// must already have those entries.
void add_block(Sparse& matrix, std::span<const int> unknowns, const Eigen::MatrixXd& block);

/// Collects entries; those at the same place add up.
class SparseBuilder {
 public:
  void add(Eigen::Index row, Eigen::Index column, double value) {
    entries_.emplace_back(static_cast<int>(row), static_cast<int>(column), value);
  }
  /// Adds a cell's dense matrix at the rows and columns of its `unknowns`.
  void add(std::span<const int> unknowns, const Eigen::MatrixXd& block);
  [[nodiscard]] bool empty() const { return entries_.empty(); }
  [[nodiscard]] Sparse build(Eigen::Index rows, Eigen::Index columns) const;

 private:
  std::vector<Eigen::Triplet<double>> entries_;
};

}  // namespace poreweave::fem
