// Sparse direct solves by SuiteSparse: CHOLMOD where the matrix is symmetric, UMFPACK otherwise.
#pragma once

#include <memory>
#include <span>

#include "cpu/fem/sparse.hpp"

namespace poreweave::fem {

class Factorisation {
 public:
  /// The rows and columns of `fixed` unknowns are left out of every matrix.
  Factorisation(bool symmetric, Eigen::Index size, std::span<const int> fixed);
  Factorisation(const Factorisation&) = delete;
  Factorisation& operator=(const Factorisation&) = delete;
  ~Factorisation();

  /// Does nothing if the matrix is the last one again. Every matrix must have the same pattern.
  /// Throws RunError.
  void factorise(const Sparse& matrix);
  /// The result's fixed rows mean nothing.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right_sides) const;
  [[nodiscard]] int count() const { return count_; }

 private:
  struct Solvers;

  bool symmetric_;
  std::vector<bool> fixed_;
  std::unique_ptr<Solvers> solvers_;
  int count_ = 0;
};

}  // namespace poreweave::fem
