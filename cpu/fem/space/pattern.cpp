#include "cpu/fem/space/pattern.hpp"

#include <numeric>

namespace poreweave::fem {

Sparse zero_matrix(const Space& space, std::span<const CellRule> cells) {
  std::vector<int> first(space.size() + 1);  // by unknown, into the cells round it
  for (const CellRule& rule : cells) {
    for (const int unknown : space.unknowns(rule.cell)) ++first[unknown];
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<int> adjacent(first.back());
  for (const CellRule& rule : cells) {
    for (const int unknown : space.unknowns(rule.cell))
      adjacent[--first[unknown]] = static_cast<int>(rule.cell);
  }

  Sparse matrix(space.size(), space.size());
  std::vector<int> columns;
  std::vector<int> last_row(space.size(), -1);
  for (int row = 0; row < space.size(); ++row) {
    for (int k = first[row]; k < first[row + 1]; ++k) {
      for (const int column : space.unknowns(adjacent[k])) {
        if (std::exchange(last_row[column], row) != row) columns.push_back(column);
      }
    }
    std::sort(columns.begin() + matrix.outerIndexPtr()[row], columns.end());
    matrix.outerIndexPtr()[row + 1] = static_cast<int>(columns.size());
  }
  matrix.resizeNonZeros(std::ssize(columns));
  std::ranges::copy(columns, matrix.innerIndexPtr());
  matrix.coeffs().setZero();
  return matrix;
}

}  // namespace poreweave::fem
