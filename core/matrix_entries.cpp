#include "core/matrix_entries.hpp"

#include <algorithm>

namespace poreweave {

void add_product(const MatrixEntries& matrix, std::span<const double> x, std::span<double> sum,
                 double factor) {
  // A run of entries in one row is summed in a register.
  for (auto entry = matrix.begin(); entry != matrix.end();) {
    const int row = entry->row;
    double own = 0;
    for (; entry != matrix.end() && entry->row == row; ++entry)
      own += entry->value * x[entry->column];
    sum[row] += factor * own;
  }
}

void add_transposed_product(const MatrixEntries& matrix, std::span<const double> x,
                            std::span<double> sum, double factor) {
  for (const auto& [row, column, value] : matrix) sum[column] += factor * value * x[row];
}

MatrixEntries compressed(MatrixEntries matrix) {
  std::ranges::stable_sort(
      matrix, {}, [](const MatrixEntry& entry) { return std::pair(entry.row, entry.column); });
  MatrixEntries result;
  for (const MatrixEntry& entry : matrix) {
    if (result.empty() || result.back().row != entry.row || result.back().column != entry.column) {
      result.push_back(entry);
    } else {
      result.back().value += entry.value;
    }
  }
  return result;
}

}  // namespace poreweave
