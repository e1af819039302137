// A sparse matrix of small dense blocks: one unknown's components against another's.
#pragma once

#include <type_traits>
#include <vector>

#include "core/reactions/network.hpp"
#include "numerics/linalg/host_backend.hpp"

namespace poreweave::steady {

/// Calls `work` with the size, as a constant where it is small.
template <class Work>
void with_block_size(std::size_t size, const Work& work) {
  if (size == 1) return work(std::integral_constant<std::size_t, 1>{});
  if (size == 2) return work(std::integral_constant<std::size_t, 2>{});
  if (size == 3) return work(std::integral_constant<std::size_t, 3>{});
  work(size);
}

/// sum += factor × block x
template <class Size>
void add_product(Size size, double factor, const double* block, const double* x, double* sum) {
  for (std::size_t a = 0; a < size; ++a) {
    for (std::size_t b = 0; b < size; ++b) sum[a] += factor * block[a * size + b] * x[b];
  }
}

/// It is a LinearOperator.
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

  const Halo& halo() {
    extent_.own = rows() * size;
    return extent_;
  }
  [[nodiscard]] double dot(const double* a, const double* b) const {
    return HostBackend::dot(rows() * size, a, b);
  }
  void apply(const double* x, double* y) const {
    with_block_size(size, [&](auto m) {
      parallel_for(rows(), threaded_rows, [&](std::size_t row) {
        double sum[max_reacting_species];
        for (std::size_t a = 0; a < m; ++a) sum[a] = 0;
        for (int k = first[row]; k < first[row + 1]; ++k)
          add_product(m, 1, &values[k * m * m], x + columns[k] * m, sum);
        for (std::size_t a = 0; a < m; ++a) y[row * m + a] = sum[a];
      });
    });
  }

 private:
  Halo extent_;
};

}  // namespace poreweave::steady
