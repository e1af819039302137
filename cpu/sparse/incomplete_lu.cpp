#include "cpu/sparse/incomplete_lu.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave::fem {

template <class Real>
inline double IncompleteLu::Triangle::product(const std::vector<Real>& values, std::size_t place,
                                              const double* x) const {
  double even = 0;
  double odd = 0;
  int k = first[place];
  const int last = first[place + 1];
  for (; k + 1 < last; k += 2) {
    even += values[k] * x[columns[k]];
    odd += values[k + 1] * x[columns[k + 1]];
  }
  return k < last ? even + odd + values[k] * x[columns[k]] : even + odd;
}

IncompleteLu::IncompleteLu(const Sparse& matrix)
    : rows_(static_cast<int>(matrix.rows())), diagonal_(rows_), inverse_pivots_(rows_) {
  PW_ASSERT(matrix.isCompressed() && matrix.rows() == matrix.cols());
  split(matrix);
  factorise();
}

void IncompleteLu::split(const Sparse& matrix) {
  const int* starts = matrix.outerIndexPtr();
  const int* columns = matrix.innerIndexPtr();
  lower_.first.resize(rows_ + 1);
  upper_.first.resize(rows_ + 1);
  for (int row = 0; row < rows_; ++row) {
    const auto middle = static_cast<int>(
        std::lower_bound(columns + starts[row], columns + starts[row + 1], row) - columns);
    lower_.first[row + 1] = middle - starts[row];
    upper_.first[rows_ - row] = starts[row + 1] - middle - 1;
  }
  for (Triangle* triangle : {&lower_, &upper_}) {
    std::partial_sum(triangle->first.begin(), triangle->first.end(), triangle->first.begin());
    triangle->columns.resize(triangle->first.back());
    triangle->entries.resize(triangle->first.back());
    triangle->factors.resize(triangle->first.back());
  }
  for (int row = 0; row < rows_; ++row) {
    int k = starts[row];
    for (int to = lower_.first[row]; columns[k] < row; ++k, ++to) {
      lower_.columns[to] = columns[k];
      lower_.entries[to] = matrix.valuePtr()[k];
    }
    diagonal_[row] = matrix.valuePtr()[k];
    for (int to = upper_.first[rows_ - row] - 1; ++k < starts[row + 1]; --to) {
      upper_.columns[to] = columns[k];
      upper_.entries[to] = matrix.valuePtr()[k];
    }
  }
}

// What falls outside a row's pattern lands in `dense` too, and is never read.
void IncompleteLu::factorise() {
  std::vector<double> dense(rows_);
  for (int row = 0; row < rows_; ++row) {
    const int place = rows_ - 1 - row;
    dense[row] = diagonal_[row];
    for (int k = lower_.first[row]; k < lower_.first[row + 1]; ++k)
      dense[lower_.columns[k]] = lower_.entries[k];
    for (int k = upper_.first[place]; k < upper_.first[place + 1]; ++k)
      dense[upper_.columns[k]] = upper_.entries[k];
    for (int k = lower_.first[row]; k < lower_.first[row + 1]; ++k) {
      const int pivot = lower_.columns[k];
      const double entry = dense[pivot];
      lower_.factors[k] = static_cast<float>(entry * inverse_pivots_[pivot]);
      for (int j = upper_.first[rows_ - 1 - pivot]; j < upper_.first[rows_ - pivot]; ++j)
        dense[upper_.columns[j]] -= entry * upper_.factors[j];
    }
    inverse_pivots_[row] = static_cast<float>(1 / dense[row]);
    for (int k = upper_.first[place]; k < upper_.first[place + 1]; ++k)
      upper_.factors[k] = static_cast<float>(dense[upper_.columns[k]] / dense[row]);
  }
}

void IncompleteLu::precondition_and_multiply(const double* x, double* y, double* product) const {
  for (int row = 0; row < rows_; ++row) y[row] = x[row] - lower_.product(lower_.factors, row, y);
  for (int place = 0, row = rows_ - 1; row >= 0; ++place, --row) {
    double solved = inverse_pivots_[row] * y[row];
    double sum = 0;
    for (int k = upper_.first[place], last = upper_.first[place + 1]; k < last; ++k) {
      const double value = y[upper_.columns[k]];
      solved -= upper_.factors[k] * value;
      sum += upper_.entries[k] * value;
    }
    y[row] = solved;
    product[row] = sum + diagonal_[row] * solved;
  }
  parallel_for(rows_, 8192,
               [&](std::size_t row) { product[row] += lower_.product(lower_.entries, row, y); });
}

void IncompleteLu::multiply(const double* x, double* product) const {
  parallel_for(rows_, 8192, [&](std::size_t row) {
    product[row] = lower_.product(lower_.entries, row, x) + diagonal_[row] * x[row] +
                   upper_.product(upper_.entries, rows_ - 1 - row, x);
  });
}

Sparse IncompleteLu::matrix() const {
  SparseBuilder all;
  for (int row = 0; row < rows_; ++row) {
    all.add(row, row, diagonal_[row]);
    for (int k = lower_.first[row]; k < lower_.first[row + 1]; ++k)
      all.add(row, lower_.columns[k], lower_.entries[k]);
    for (int k = upper_.first[rows_ - 1 - row]; k < upper_.first[rows_ - row]; ++k)
      all.add(row, upper_.columns[k], upper_.entries[k]);
  }
  return all.build(rows_, rows_);
}

}  // namespace poreweave::fem
