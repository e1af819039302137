#include "cpu/sparse/cholesky.hpp"

#include "cpu/sparse/factorisation.hpp"

namespace poreweave::fem {

DirectSolver projected_cholesky(const MatrixEntries& matrix, const MatrixEntries& basis, int size,
                                std::span<const int> pinned) {
  if (size == 0) return [](std::span<double> /*x*/) {};
  int rows = 0;
  for (const MatrixEntries* each : {&matrix, &basis}) {
    for (const MatrixEntry& entry : *each) rows = std::max(rows, entry.row + 1);
  }
  const auto built = [](const MatrixEntries& entries, int height, int width) {
    SparseBuilder builder;
    for (const auto& [row, column, value] : entries) builder.add(row, column, value);
    return builder.build(height, width);
  };
  MatrixEntries ones;  // a pinned row may be empty
  for (const int unknown : pinned) ones.push_back({unknown, unknown, 1});
  const Sparse to_rows = built(basis, rows, size);
  Sparse projected = Sparse(to_rows.transpose()) * Sparse(built(matrix, rows, rows) * to_rows);
  projected += built(ones, size, size);
  const auto factors = std::make_shared<Factorisation>(true, size, pinned);
  factors->factorise(projected);
  return [factors, fixed = std::vector(pinned.begin(), pinned.end())](std::span<double> x) {
    auto values = Eigen::VectorXd::Map(x.data(), std::ssize(x));
    values = factors->solve(values);
    values(fixed).setZero();
  };
}

}  // namespace poreweave::fem
