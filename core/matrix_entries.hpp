// A sparse matrix as a list of its entries, which any layer can pass on.
#pragma once

#include <span>
#include <vector>

namespace poreweave {

struct MatrixEntry {
  int row = 0;
  int column = 0;
  double value = 0;
};

/// Entries at the same place add up.
using MatrixEntries = std::vector<MatrixEntry>;

/// `sum` += `factor` A `x`
void add_product(const MatrixEntries& matrix, std::span<const double> x, std::span<double> sum,
                 double factor = 1);
/// `sum` += `factor` Aᵀ `x`
void add_transposed_product(const MatrixEntries& matrix, std::span<const double> x,
                            std::span<double> sum, double factor = 1);

/// The same matrix with one entry for each place, by rows and then by columns.
MatrixEntries compressed(MatrixEntries matrix);

}  // namespace poreweave
