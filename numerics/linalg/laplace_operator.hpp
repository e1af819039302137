// A graph Laplacian in a back end's memory, with its Gauss-Seidel smoother: in the order of the
// rows on the host, and by colours on a device.
#pragma once

#include <numeric>
#include <tuple>

#include "core/assert.hpp"
#include "core/machine/host_array.hpp"
#include "numerics/backend/ghost_exchange.hpp"
#include "numerics/linalg/colours.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

struct LaplacianView {
  std::size_t rows;
  const std::size_t* first;
  const int* neighbours;
  const float* weights;
  const double* diagonal;

  /// (A x)[row], by differences, which stay exact where x is large and nearly uniform.
  PW_CELL double times(const double* x, std::size_t row) const {
    double sum = diagonal[row] * x[row];
    for (std::size_t k = first[row]; k < first[row + 1]; ++k)
      sum += weights[k] * (x[row] - x[neighbours[k]]);
    return sum;
  }
};

/// out = A x, or b - A x if there is a b.
struct LaplacianPass {
  LaplacianView matrix;
  const double* x;
  const double* b;
  double* out;

  PW_CELL void operator()(std::size_t row) const {
    const double sum = matrix.times(x, row);
    out[row] = b != nullptr ? b[row] - sum : sum;
  }
};

/// x += D⁻¹ (b - A x) in one row.
struct RelaxPass {
  LaplacianView matrix;
  const double* inverse_diagonal;
  const double* b;
  double* x;

  PW_CELL void operator()(std::size_t row) const {
    x[row] += inverse_diagonal[row] * (b[row] - matrix.times(x, row));
  }
};

inline constexpr std::size_t smoother_block = 8192;  // rows

/// The host keeps a row's links in groups: so many to earlier rows, and then as many to later ones.
/// Links of no weight fill the groups up. A voxel's row is then as a rule one group, whatever its
/// walls, so no branch depends on the pores' shape, and a sweep can skip the half that it does not
/// need.
inline constexpr std::size_t half_group = 3;
/// The matrix's `first`, `neighbours` and `weights` in such groups.
std::tuple<HostArray<std::size_t>, HostArray<int>, HostArray<float>> in_groups(
    const GraphLaplacian& matrix);

/// Calls `visit(link)` for a row's links to earlier rows, or to later ones.
template <bool Earlier, class Visit>
void for_each_in_half(const LaplacianView& matrix, std::size_t row, const Visit& visit) {
  for (std::size_t group = matrix.first[row]; group < matrix.first[row + 1];
       group += 2 * half_group) {
    for (std::size_t k = 0; k < half_group; ++k) visit(group + (Earlier ? 0 : half_group) + k);
  }
}

/// One Gauss-Seidel sweep inside a block of rows, whose links are in groups. Forwards it starts
/// from 0, and backwards from `start`.
template <bool Forwards>
struct GaussSeidelPass {
  LaplacianView matrix;
  const double* inverse_diagonal;
  const double* b;
  const double* start;
  double* x;

  void operator()(std::size_t block) const {
    const std::size_t first = block * smoother_block;
    const std::size_t last = std::min(matrix.rows, first + smoother_block);
    for (std::size_t count = 0; count < last - first; ++count) {
      const std::size_t row = Forwards ? first + count : last - 1 - count;
      const std::size_t done_from = Forwards ? first : row + 1;
      double sum = b[row];
      if constexpr (!Forwards) {
        for_each_in_half<true>(matrix, row, [&](std::size_t k) {
          sum += matrix.weights[k] * start[matrix.neighbours[k]];
        });
      }
      for_each_in_half<Forwards>(matrix, row, [&](std::size_t k) {
        const std::size_t other = matrix.neighbours[k];
        const bool done = other - done_from < count;  // a branch on it would often be mispredicted
        if constexpr (Forwards)
          sum += static_cast<float>(done) * matrix.weights[k] * x[done ? other : row];
        else
          sum += matrix.weights[k] * (done ? x : start)[other];
      });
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
        ghosts_(backend, halo_),
        colours_(colours_of(backend, matrix)),
        inverse_diagonal_(backend.array_of(inverse_diagonal_of(matrix))),
        diagonal_(backend.array_of(std::move(matrix.diagonal))) {
    if constexpr (Backend::is_host) {
      std::tie(first_, neighbours_, weights_) = in_groups(matrix);
    } else {
      first_ = backend.array_of(std::move(matrix.first));
      neighbours_ = backend.array_of(std::move(matrix.neighbours));
      weights_ = backend.array_of(std::move(matrix.weights));
    }
  }

  [[nodiscard]] std::size_t rows() const { return halo_.own; }
  /// The length of a vector with its ghosts.
  [[nodiscard]] std::size_t size() const { return halo_.size(); }

  void multiply(double* x, double* y) { residual(nullptr, x, y); }

  void residual(const double* b, double* x, double* r) {
    ghosts_.fill(x, x + halo_.own);
    backend_.for_each(halo_.own, LaplacianPass{view(), x, b, r}, threaded_rows);
  }

  /// One forward sweep of Gauss-Seidel, from x = 0.
  void smooth_forwards(const double* b, double* x) {
    if constexpr (Backend::is_host) {
      sweep_blocks<true>(b, nullptr, x);
    } else {
      backend_.zero(x, halo_.size());
      colours_.sweep(backend_, true, RelaxPass{view(), inverse_diagonal_.data(), b, x});
    }
  }

  /// One backward sweep from `start`, which on a device is x itself.
  void smooth_backwards(const double* b, double* start, double* x) {
    PW_ASSERT(Backend::is_host == (start != x));
    ghosts_.fill(start, start + halo_.own);
    if constexpr (Backend::is_host) {
      sweep_blocks<false>(b, start, x);
    } else {
      colours_.sweep(backend_, false, RelaxPass{view(), inverse_diagonal_.data(), b, x});
    }
  }

  double dot(const double* a, const double* b) {
    const double own = backend_.dot(halo_.own, a, b);
    return split_ ? ranks::sum(own) : own;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  static Colours<Backend> colours_of(Backend& backend, const GraphLaplacian& matrix) {
    if (Backend::is_host) return {};
    return {backend, coloured(matrix.first, matrix.neighbours, [](int /*row*/) { return true; })};
  }

  template <bool Forwards>
  void sweep_blocks(const double* b, const double* start, double* x) {
    backend_.for_each((halo_.own + smoother_block - 1) / smoother_block,
                      GaussSeidelPass<Forwards>{view(), inverse_diagonal_.data(), b, start, x}, 2);
  }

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
  GhostExchange<Backend, double> ghosts_;
  Colours<Backend> colours_;
  Array<double> inverse_diagonal_;
  Array<double> diagonal_;
  Array<std::size_t> first_;
  Array<int> neighbours_;
  Array<float> weights_;
};

}  // namespace poreweave
