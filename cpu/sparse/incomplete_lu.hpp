// A matrix beside its ILU(0) factors, which have its pattern and so share its indices.
//
// ILU(0) is exact for the mass matrix of a box of tensor cells, so a step takes few iterations.
#pragma once

#include <vector>

#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

class IncompleteLu {
 public:
  /// Each row must have its diagonal entry.
  explicit IncompleteLu(const Sparse& matrix);

  // The members of a KrylovOperator. Vectors have `rows()` values.
  using Value = double;
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t size() const { return rows_; }
  void multiply(const double* x, double* product) const;
  /// y = (L U)⁻¹ x and product = A y. One sweep serves both U and A's upper triangle.
  void precondition_and_multiply(const double* x, double* y, double* product) const;
  [[nodiscard]] double dot(const double* a, const double* b) const {
    return Eigen::VectorXd::Map(a, rows_).dot(Eigen::VectorXd::Map(b, rows_));
  }

  [[nodiscard]] Sparse matrix() const;

 private:
  /// A strict triangle in compressed rows. The rows are in the order of its sweep, and each has the
  /// column nearest the diagonal last.
  struct Triangle {
    std::vector<int> first;
    std::vector<int> columns;
    std::vector<double> entries;  // of the matrix
    std::vector<float> factors;   // of L or U; single precision is enough for a preconditioner

    template <class Real>
    [[nodiscard]] double product(const std::vector<Real>& values, std::size_t place,
                                 const double* x) const;
  };

  void split(const Sparse& matrix);
  void factorise();

  int rows_;
  Triangle lower_;
  Triangle upper_;  // each row of its factors is divided by the row's pivot
  std::vector<double> diagonal_;
  std::vector<float> inverse_pivots_;
};

}  // namespace poreweave::fem
