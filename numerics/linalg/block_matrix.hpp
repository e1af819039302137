// A sparse matrix of small dense blocks: one unknown's components against another's.
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "core/assert.hpp"
#include "core/reactions/network.hpp"
#include "numerics/backend/mirror.hpp"

namespace poreweave {

/// Calls `work` with the size, as a constant where it is small.
template <class Work>
PW_CELL void with_block_size(std::size_t size, const Work& work) {
  if (size == 1) return work(std::integral_constant<std::size_t, 1>{});
  if (size == 2) return work(std::integral_constant<std::size_t, 2>{});
  if (size == 3) return work(std::integral_constant<std::size_t, 3>{});
  work(size);
}

/// sum += factor × block x
template <class Size>
PW_CELL void add_product(Size size, double factor, const double* block, const double* x,
                         double* sum) {
  for (std::size_t a = 0; a < size; ++a) {
    for (std::size_t b = 0; b < size; ++b) sum[a] += factor * block[a * size + b] * x[b];
  }
}

struct BlockMatrix {
  std::size_t size = 1;  // of a block, whose entries go row by row
  std::vector<int> first{0};
  std::vector<int> columns;  // rising in each row
  std::vector<double> values;

  [[nodiscard]] std::size_t rows() const { return first.size() - 1; }
  [[nodiscard]] std::size_t place(std::size_t row, int column) const {
    return std::lower_bound(&columns[first[row]], columns.data() + first[row + 1], column) -
           columns.data();
  }
};

struct BlockView {
  std::size_t size;
  const int* first;
  const int* columns;
  const double* values;

  /// sum += factor × (A x)[row]
  template <class Size>
  PW_CELL void add_row(Size m, std::size_t row, double factor, const double* x, double* sum) const {
    for (int k = first[row]; k < first[row + 1]; ++k)
      add_product(m, factor, values + k * m * m, x + columns[k] * m, sum);
  }
};

/// out = A x, or b - A x if there is a b.
struct BlockProductPass {
  BlockView matrix;
  const double* x;
  const double* b;
  double* out;

  PW_CELL void operator()(std::size_t row) const {
    with_block_size(matrix.size, [&](auto m) {
      double sum[max_reacting_species];
      for (std::size_t a = 0; a < m; ++a) sum[a] = 0;
      matrix.add_row(m, row, 1, x, sum);
      for (std::size_t a = 0; a < m; ++a)
        out[row * m + a] = b != nullptr ? b[row * m + a] - sum[a] : sum[a];
    });
  }
};

/// A BlockMatrix in a back end's memory. With Preconditioned it makes a KrylovOperator.
template <VectorBackend Backend>
class BlockOperator {
 public:
  explicit BlockOperator(Backend& backend) : backend_(backend) {}

  /// Every matrix must have the pattern of the first, which a device copies only once. On the host
  /// the matrix is not copied, and must outlive its use.
  void set_matrix(const BlockMatrix& matrix) {
    PW_ASSERT(matrix.size <= std::size_t{max_reacting_species});  // the passes' local arrays
    PW_ASSERT(matrix.values.size() == matrix.columns.size() * matrix.size * matrix.size);
    if (Backend::is_host || first_.data() == nullptr) {
      first_.send(backend_, matrix.first);
      columns_.send(backend_, matrix.columns);
    }
    values_.send(backend_, matrix.values);
    size_ = matrix.size;
    unknowns_ = matrix.rows() * size_;
  }

  [[nodiscard]] BlockView view() const {
    return {size_, first_.data(), columns_.data(), values_.data()};
  }
  /// A Krylov method counts a row for each unknown, not for each block.
  [[nodiscard]] std::size_t rows() const { return unknowns_; }
  [[nodiscard]] std::size_t size() const { return unknowns_; }
  double dot(const double* a, const double* b) { return backend_.dot(unknowns_, a, b); }
  void multiply(const double* x, double* y) { residual(nullptr, x, y); }
  void residual(const double* b, const double* x, double* r) {
    backend_.for_each(unknowns_ / size_, BlockProductPass{view(), x, b, r}, threaded_rows);
  }

 private:
  Backend& backend_;
  std::size_t size_ = 1;
  std::size_t unknowns_ = 0;
  Mirror<Backend, const int> first_;
  Mirror<Backend, const int> columns_;
  Mirror<Backend, const double> values_;
};

}  // namespace poreweave
