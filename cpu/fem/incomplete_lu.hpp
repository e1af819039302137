// ILU(0), the factorisation with no fill, as a preconditioner for Eigen's Krylov methods.
//
// It is exact for the mass matrix of a box of tensor cells, so a step's matrix takes few
// iterations.
#pragma once

#include <vector>

#include "cpu/fem/sparse.hpp"

namespace poreweave::fem {

class IncompleteLu {
 public:
  /// Each row must have its diagonal entry.
  void compute(const Eigen::Ref<const Sparse>& matrix);
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& right_side) const;
  [[nodiscard]] static Eigen::ComputationInfo info() { return Eigen::Success; }

 private:
  /// Without its diagonal. The rows are in the order of its sweep, each with its nearest column
  /// last.
  struct Triangle {
    std::vector<int> first;
    std::vector<int> columns;
    std::vector<float> values;

    [[nodiscard]] double product(Eigen::Index place, const double* x) const;
  };

  Triangle lower_;
  Triangle upper_;  // over the diagonal
  std::vector<float> inverse_diagonal_;
};

}  // namespace poreweave::fem
