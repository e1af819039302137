// Sparse direct solves by SuiteSparse: CHOLMOD where the matrix is symmetric, UMFPACK otherwise.
#pragma once

#include <memory>
#include <span>

#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// Supernodal Cholesky, or multifrontal LU in METIS's ordering. The substitutions are those of
/// TriangularFactor, unless the factors are very sparse.
///
/// Call `factorise` or `update`, and then `solve` any number of times. The symbolic analysis is
/// kept for as long as the pattern stays the same.
class Factorisation {
 public:
  /// The rows and columns of `fixed` unknowns are left out of every matrix.
  Factorisation(bool symmetric, Eigen::Index size, std::span<const int> fixed);
  Factorisation(const Factorisation&) = delete;
  Factorisation& operator=(const Factorisation&) = delete;
  ~Factorisation();

  /// Factorises `matrix` and leaves it empty. If it equals the last one, the factors stay. Throws
  /// RunError.
  void factorise(Sparse& matrix);
  /// For a matrix A + E near the factorised A. The factors of A stay, and each solve corrects for E
  /// by a Neumann series. A + E is factorised only once that series converges too slowly.
  void update(const Sparse& matrix);

  /// `right_sides` and the result are [unknown][system]. The result's fixed rows mean nothing.
  /// Throws RunError.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right_sides);

  /// The entries of the factorised matrix. A corrected solve's rounding depends on them, so a
  /// checkpoint holds them. If they are set before the first `update`, that call factorises them.
  [[nodiscard]] std::vector<double>& factorised_entries();

  [[nodiscard]] bool is_new() const { return count_ == 0 && entries_.empty(); }
  /// The number of numerical factorisations so far.
  [[nodiscard]] int count() const { return count_; }

 private:
  struct Solvers;

  /// Stores the matrix without its fixed rows and columns, unless it equals the factorised one.
  void set_next_matrix(const Sparse& matrix);
  void factorise_next();
  [[nodiscard]] Eigen::MatrixXd substitute(const Eigen::MatrixXd& right_sides) const;

  bool symmetric_;
  std::vector<bool> fixed_;
  std::unique_ptr<Solvers> solvers_;
  std::vector<double> entries_;
  int count_ = 0;
  bool analysed_ = false;  // whether the symbolic analysis fits the last matrix's pattern
};

}  // namespace poreweave::fem
