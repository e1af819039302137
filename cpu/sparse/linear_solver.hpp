// Solves with a mesh's matrix, directly or by iteration, as was chosen for it.
#pragma once

#include "core/solver_choice.hpp"
#include "cpu/sparse/factorisation.hpp"
#include "cpu/sparse/krylov.hpp"
#include "cpu/sparse/matrix_kind.hpp"

namespace poreweave::fem {

/// Call `set_matrix`, or `set_laplacian` for that kind, and then `solve` any number of times. All
/// three throw RunError. An iteration that fails gives way to the direct solver for good, if the
/// SolverChoice allows that.
class LinearSolver {
 public:
  /// The rows and columns of `fixed` unknowns are left out of every matrix.
  LinearSolver(MatrixKind kind, const SolverChoice& choice, Eigen::Index size,
               std::span<const int> fixed);

  /// Leaves `matrix` empty. With `near_the_last`, factors may stay: see Factorisation::update.
  void set_matrix(Sparse& matrix, bool near_the_last = false);
  /// For MatrixKind::laplacian, with the two matrices of assemble_laplacian. It consumes both.
  void set_laplacian(Sparse& matrix, Sparse& proxy);
  /// All three matrices are [unknown][system]. The result's fixed rows mean nothing. Iterations
  /// start from `guesses`, or from zero if that is empty.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right_sides,
                                      const Eigen::MatrixXd& guesses = {});

  [[nodiscard]] std::vector<double>& factorised_entries() { return factors_.factorised_entries(); }
  /// The number of factorisations and preconditioners that have been built.
  [[nodiscard]] int factorisations() const { return factors_.count() + preconditioners_; }
  [[nodiscard]] const char* name() const { return solver_name(kind_, iterates()); }
  [[nodiscard]] bool iterates() const { return choice_.iterative && !fell_back_; }
  /// Whether an iteration has failed, so that the direct solver has taken over.
  [[nodiscard]] bool fell_back() const { return fell_back_; }

 private:
  void scale_and_prune(Sparse& matrix) const;
  [[nodiscard]] bool iterate(const Eigen::MatrixXd& right_sides, Eigen::MatrixXd& x);

  MatrixKind kind_;
  SolverChoice choice_;
  std::vector<int> fixed_;
  Factorisation factors_;

  Eigen::VectorXd scales_;  // of the rows, for iterations
  std::unique_ptr<KrylovSolver> krylov_;
  int preconditioners_ = 0;
  bool fell_back_ = false;
};

}  // namespace poreweave::fem
