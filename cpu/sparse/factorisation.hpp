// Sparse direct solves by SuiteSparse: CHOLMOD where the matrix is symmetric, UMFPACK otherwise.
#pragma once

#include <memory>
#include <span>

#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

class Factorisation {
 public:
  /// The rows and columns of `fixed` unknowns are left out of every matrix.
  Factorisation(bool symmetric, Eigen::Index size, std::span<const int> fixed);
  Factorisation(const Factorisation&) = delete;
  Factorisation& operator=(const Factorisation&) = delete;
  ~Factorisation();

  /// Frees the matrix, and does nothing more if it is the last one again. Throws RunError.
  void factorise(Sparse& matrix);
  /// For a matrix near the one that was factorised: keeps the factors, and refines each solve. It
  /// is factorised only once a solve would need too many corrections.
  void update(const Sparse& matrix);

  /// The result's fixed rows mean nothing. Throws RunError.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right_sides);

  /// The entries that were factorised, on which a refined solve's rounding depends. If they are
  /// set before the first `update`, that factorises them.
  [[nodiscard]] std::vector<double>& factorised_entries();

  [[nodiscard]] bool is_new() const { return count_ == 0 && entries_.empty(); }
  [[nodiscard]] int count() const { return count_; }

 private:
  struct Solvers;

  void set_next_matrix(const Sparse& matrix);
  void factorise_next();
  [[nodiscard]] Eigen::MatrixXd substitute(const Eigen::MatrixXd& right_sides) const;

  bool symmetric_;
  std::vector<bool> fixed_;
  std::unique_ptr<Solvers> solvers_;
  std::vector<double> entries_;
  int count_ = 0;
  bool analysed_ = false;  // the pattern of the last matrix
};

}  // namespace poreweave::fem
