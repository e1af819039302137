// A graph Laplacian in a back end's memory, with its Gauss-Seidel smoother.
#pragma once

#include <numeric>

#include "numerics/linalg/concepts.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

struct LaplacianView {
  std::size_t rows;
  const std::size_t* first;
  const int* neighbours;
  const float* weights;
  const double* diagonal;
};

/// out = A x, or b - A x if there is a b.
struct LaplacianPass {
  LaplacianView matrix;
  const double* x;
  const double* b;
  double* out;

  /// By differences, which stay exact where x is large and nearly uniform.
  PW_CELL void operator()(std::size_t row) const {
    double sum = matrix.diagonal[row] * x[row];
    for (std::size_t k = matrix.first[row]; k < matrix.first[row + 1]; ++k)
      sum += matrix.weights[k] * (x[row] - x[matrix.neighbours[k]]);
    out[row] = b != nullptr ? b[row] - sum : sum;
  }
};

inline constexpr std::size_t smoother_block = 8192;  // rows

/// One Gauss-Seidel sweep from x = 0 inside a block of rows. `b` may be `x`.
template <bool Forwards>
struct GaussSeidelPass {
  LaplacianView matrix;
  const double* inverse_diagonal;
  const double* b;
  double* x;

  PW_CELL void operator()(std::size_t block) const {
    const std::size_t first = block * smoother_block;
    const std::size_t last =
        matrix.rows - first < smoother_block ? matrix.rows : first + smoother_block;
    for (std::size_t count = 0; count < last - first; ++count) {
      const std::size_t row = Forwards ? first + count : last - 1 - count;
      const std::size_t done_from = Forwards ? first : row + 1;
      double sum = b[row];
      for (std::size_t k = matrix.first[row]; k < matrix.first[row + 1]; ++k) {
        const std::size_t other = matrix.neighbours[k];
        const bool done = other - done_from < count;  // a branch on it would often be mispredicted
        sum += static_cast<float>(done) * matrix.weights[k] * x[done ? other : row];
      }
      x[row] = sum * inverse_diagonal[row];
    }
  }
};

template <VectorBackend Backend>
class LaplaceOperator {
 public:
  LaplaceOperator(Backend& backend, GraphLaplacian matrix)
      : backend_(backend),
        halo_(std::move(matrix.halo)),
        split_(matrix.split),
        inverse_diagonal_(backend.array_of(inverse_diagonal_of(matrix))),
        first_(backend.array_of(std::move(matrix.first))),
        neighbours_(backend.array_of(std::move(matrix.neighbours))),
        weights_(backend.array_of(std::move(matrix.weights))),
        diagonal_(backend.array_of(std::move(matrix.diagonal))) {}

  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] bool split() const { return split_; }

  void apply(double* x, double* y) { residual(nullptr, x, y); }

  void residual(const double* b, double* x, double* r) {
    backend_.fill_ghosts(halo_, x);
    backend_.for_each(halo_.own, LaplacianPass{view(), x, b, r}, threaded_rows);
  }

  template <bool Forwards>
  void smooth(const double* b, double* x) {
    backend_.for_each((halo_.own + smoother_block - 1) / smoother_block,
                      GaussSeidelPass<Forwards>{view(), inverse_diagonal_.data(), b, x}, 2);
  }

  double dot(const double* a, const double* b) {
    const double own = backend_.dot(halo_.own, a, b);
    return split_ ? ranks::sum(own) : own;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  static std::vector<double> inverse_diagonal_of(const GraphLaplacian& matrix) {
    std::vector<double> inverse(matrix.size());
    for (std::size_t row = 0; row < inverse.size(); ++row) {
      inverse[row] =
          1 / std::accumulate(matrix.weights.data() + matrix.first[row],
                              matrix.weights.data() + matrix.first[row + 1], matrix.diagonal[row]);
    }
    return inverse;
  }

  [[nodiscard]] LaplacianView view() const {
    return {halo_.own, first_.data(), neighbours_.data(), weights_.data(), diagonal_.data()};
  }

  Backend& backend_;
  Halo halo_;
  bool split_;
  Array<double> inverse_diagonal_;
  Array<std::size_t> first_;
  Array<int> neighbours_;
  Array<float> weights_;
  Array<double> diagonal_;
};

}  // namespace poreweave
