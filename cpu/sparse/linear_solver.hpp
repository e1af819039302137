// Solves with a mesh's matrix, directly or by iteration, as was chosen for it.
#pragma once

#include <cstdint>

#include "core/solver_choice.hpp"
#include "cpu/sparse/factorisation.hpp"
#include "cpu/sparse/krylov.hpp"

namespace poreweave::fem {

enum class MatrixKind : std::uint8_t { step, symmetric_step, laplacian };

/// All its calls throw RunError.
class LinearSolver {
 public:
  /// The rows and columns of `fixed` unknowns are left out of every matrix.
  LinearSolver(MatrixKind kind, const SolverChoice& choice, Eigen::Index size,
               std::span<const int> fixed);

  /// Leaves `matrix` empty. With `near_the_last`, factors may stay: see Factorisation::update.
  void set_matrix(Sparse& matrix, bool near_the_last = false);
  /// The same for that kind, with what assemble_laplacian gives beside it.
  void set_laplacian(Sparse& matrix, Sparse& proxy);
  /// The result's fixed rows mean nothing. Iterations start from `guesses`, or from zero.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right_sides,
                                      const Eigen::MatrixXd& guesses = {});

  [[nodiscard]] std::vector<double>& factorised_entries() { return factors_.factorised_entries(); }
  /// Complete or not.
  [[nodiscard]] int factorisations() const { return factors_.count() + preconditioners_; }
  [[nodiscard]] const char* name() const;
  [[nodiscard]] bool iterates() const { return choice_.iterative && !fell_back_; }
  /// Whether it has given up iterating.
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
