// Substitution in a sparse factor, on several threads.
//
// SuiteSparse's own takes one thread, and most of a step's time. Here the branches of the
// elimination tree go to different threads, and its trunk comes after them, or before.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <vector>

namespace poreweave::fem {

/// Consecutive columns of a lower triangle that share their rows.
struct Panel {
  std::span<const std::int64_t> rows;  // rising; the first are those of its own columns
  int width = 0;
  const double* values = nullptr;  // by columns
  Eigen::Index pitch = 0;          // from one column to the next
};

class TriangularFactor {
 public:
  /// The panels hold every column, in order. What they point to must outlive this.
  explicit TriangularFactor(std::span<const Panel> panels);
  /// From compressed rows, each with rising columns and its diagonal.
  TriangularFactor(std::span<const std::int64_t> starts, std::span<const std::int64_t> columns,
                   std::span<const double> values);
  TriangularFactor(const TriangularFactor&) = delete;
  TriangularFactor& operator=(const TriangularFactor&) = delete;

  // In place, for each column of `x`.
  void solve(Eigen::MatrixXd& x) const;
  void solve_transposed(Eigen::MatrixXd& x) const;

 private:
  void arrange(std::span<const Panel> panels);

  std::vector<std::int64_t> rows_;  // these two only if it was given rows
  std::vector<double> values_;
  std::vector<std::vector<Panel>> branches_;  // each has only its own rows, and the trunk's
  std::vector<Panel> trunk_;
  Eigen::Index tallest_ = 0;
};

}  // namespace poreweave::fem
