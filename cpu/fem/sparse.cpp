#include "cpu/fem/sparse.hpp"

namespace poreweave::fem {

Sparse selection(std::span<const int> unknowns, Eigen::Index size) {
  SparseBuilder ones;
  for (Eigen::Index k = 0; k < std::ssize(unknowns); ++k) ones.add(k, unknowns[k], 1);
  return ones.build(std::ssize(unknowns), size);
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
