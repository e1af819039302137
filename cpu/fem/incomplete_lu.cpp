#include "cpu/fem/incomplete_lu.hpp"

namespace poreweave::fem {

// Only the last term waits for the row before.
inline double IncompleteLu::Triangle::product(Eigen::Index place, const double* x) const {
  double even = 0;
  double odd = 0;
  int k = first[place];
  for (; k + 1 < first[place + 1]; k += 2) {
    even += values[k] * x[columns[k]];
    odd += values[k + 1] * x[columns[k + 1]];
  }
  return k < first[place + 1] ? even + odd + values[k] * x[columns[k]] : even + odd;
}

void IncompleteLu::compute(const Eigen::Ref<const Sparse>& matrix) {
  const auto rows = static_cast<int>(matrix.rows());
  const int* starts = matrix.outerIndexPtr();
  const int* columns = matrix.innerIndexPtr();
  lower_.first.assign(rows + 1, 0);
  upper_.first.assign(rows + 1, 0);
  for (int row = 0; row < rows; ++row) {
    const auto below =
        static_cast<int>(std::lower_bound(columns + starts[row], columns + starts[row + 1], row) -
                         columns) -
        starts[row];
    lower_.first[row + 1] = lower_.first[row] + below;
    upper_.first[rows - row] = starts[row + 1] - starts[row] - below - 1;
  }
  for (int place = 0; place < rows; ++place) upper_.first[place + 1] += upper_.first[place];
  for (Triangle* triangle : {&lower_, &upper_}) {
    triangle->columns.resize(triangle->first.back());
    triangle->values.resize(triangle->first.back());
  }
  inverse_diagonal_.resize(rows);

  // What falls outside a row's pattern lands in `dense` too, and is never read.
  std::vector<double> dense(rows);
  for (int row = 0; row < rows; ++row) {
    for (int k = starts[row]; k < starts[row + 1]; ++k) dense[columns[k]] = matrix.valuePtr()[k];
    int k = starts[row];
    for (int to = lower_.first[row]; columns[k] < row; ++k, ++to) {
      const int pivot = lower_.columns[to] = columns[k];
      const double entry = dense[pivot];
      lower_.values[to] = static_cast<float>(entry * inverse_diagonal_[pivot]);
      for (int j = upper_.first[rows - 1 - pivot]; j < upper_.first[rows - pivot]; ++j)
        dense[upper_.columns[j]] -= entry * upper_.values[j];
    }
    inverse_diagonal_[row] = static_cast<float>(1 / dense[row]);
    for (int to = upper_.first[rows - row] - 1; ++k < starts[row + 1]; --to) {
      upper_.columns[to] = columns[k];
      upper_.values[to] = static_cast<float>(dense[columns[k]] / dense[row]);
    }
  }
}

Eigen::VectorXd IncompleteLu::solve(const Eigen::VectorXd& right_side) const {
  const Eigen::Index rows = right_side.size();
  Eigen::VectorXd x(rows);
  for (Eigen::Index row = 0; row < rows; ++row)
    x[row] = right_side[row] - lower_.product(row, x.data());
  for (Eigen::Index row = rows - 1; row >= 0; --row)
    x[row] = inverse_diagonal_[row] * x[row] - upper_.product(rows - 1 - row, x.data());
  return x;
}

}  // namespace poreweave::fem
