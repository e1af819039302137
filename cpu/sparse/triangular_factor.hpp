// Substitution in a sparse lower triangular factor L, on several threads.
//
// SuiteSparse's own substitution runs on one thread, and takes most of a step's time. Here the
// elimination tree is cut into levels of independent tasks. The cut depends on the matrix alone, so
// the rounding does not depend on the number of threads.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <vector>

#include "cpu/sparse/panel.hpp"

namespace poreweave::fem {

class TriangularFactor {
 public:
  /// The panels hold every column, in order. What they point to must outlive this.
  explicit TriangularFactor(std::span<const Panel> panels);
  /// From compressed rows, each with rising columns and its diagonal.
  TriangularFactor(std::span<const std::int64_t> starts, std::span<const std::int64_t> columns,
                   std::span<const double> values);
  TriangularFactor(const TriangularFactor&) = delete;
  TriangularFactor& operator=(const TriangularFactor&) = delete;

  // These solve L x = b and Lᵀ x = b in place. `x` is [row][system].
  void solve(Eigen::MatrixXd& x) const;
  void solve_transposed(Eigen::MatrixXd& x) const;

 private:
  /// Panels that one thread takes in order.
  struct Task {
    std::vector<Panel> panels;
    /// For each row below each panel: the entry that gathers its update. That is the row itself if
    /// the task has it or is its level's first, and otherwise one of the task's own, from
    /// `first_outside` on.
    std::vector<int> entries;
    std::vector<int> outside;  // the row of each of the task's own entries
    int first_outside = 0;
  };

  void arrange(std::span<const Panel> panels);
  void number_entries();

  /// The panels' rows and values, if the factor was given as compressed rows.
  std::vector<std::int64_t> rows_;
  std::vector<double> values_;
  /// [level][task], from the root of the tree. A task's outside rows belong to earlier levels.
  std::vector<std::vector<Task>> levels_;
  int entries_ = 0;
  Eigen::Index tallest_ = 0;
};

}  // namespace poreweave::fem
