#include "cpu/fem/sparse.hpp"

namespace poreweave::fem {

Sparse SparseBuilder::build(Eigen::Index rows, Eigen::Index columns) const {
  Sparse matrix(rows, columns);
  matrix.setFromTriplets(entries_.begin(), entries_.end());
  return matrix;
}

}  // namespace poreweave::fem
