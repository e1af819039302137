// The passes of QuadMultigrid, over the rows of a fine or a coarse matrix.
//
// Such a matrix is four graph Laplacians on one graph, each with a diagonal term. It has:
//   for_each_link(row, visit)   calls visit(other row, weights)
//   term(row)                   the row sums
//   inverse_diagonal(row)       0 in a lane that has no unknown
//   right_side(row, b), residual(row, b, x)
//   basis(row)                  what a coarse value of 1 comes to in this row
#pragma once

#include <cstddef>

#include "numerics/linalg/multigrid.hpp"
#include "numerics/linalg/quad.hpp"

namespace poreweave {

struct CoarseQuads {
  const std::size_t* first;
  const int* neighbours;
  Quadf* weights;
  Quadf* terms;
  Quadf* inverse_diagonals;

  template <class Visit>
  PW_CELL void for_each_link(std::size_t row, const Visit& visit) const {
    for (std::size_t k = first[row]; k < first[row + 1]; ++k) visit(neighbours[k], weights[k]);
  }
  [[nodiscard]] PW_CELL Quadf term(std::size_t row) const { return terms[row]; }
  [[nodiscard]] PW_CELL Quadf inverse_diagonal(std::size_t row) const {
    return inverse_diagonals[row];
  }
  PW_CELL static Quadf right_side(std::size_t row, const Quadf* b) { return b[row]; }
  /// (b - A x)[row], by differences, which stay exact where x is large and nearly uniform.
  PW_CELL Quadf residual(std::size_t row, const Quadf* b, const Quadf* x) const {
    const Quadf own = x[row];
    Quadf sum = b[row] - terms[row] * own;
    for (std::size_t k = first[row]; k < first[row + 1]; ++k)
      sum = sum + weights[k] * (x[neighbours[k]] - own);
    return sum;
  }
  PW_CELL static Quadf basis(std::size_t /*row*/) { return all_lanes(1.0F); }
};

/// A row of Pᵀ A P.
template <class Matrix>
struct GalerkinPass {
  Matrix fine;
  Transfer transfer;
  CoarseQuads coarse;

  PW_CELL void operator()(std::size_t aggregate) const {
    const std::size_t first = coarse.first[aggregate];
    const std::size_t last = coarse.first[aggregate + 1];
    for (std::size_t k = first; k < last; ++k) coarse.weights[k] = {};
    Quadf term{};
    for (int member = transfer.first[aggregate]; member < transfer.first[aggregate + 1]; ++member) {
      term = term + fine.term(transfer.members[member]);
      fine.for_each_link(transfer.members[member], [&](int other, const Quadf& weights) {
        const int to = transfer.aggregates[other];
        if (static_cast<std::size_t>(to) == aggregate) return;
        std::size_t k = first;
        while (k < last && coarse.neighbours[k] != to) ++k;
        if (k < last) coarse.weights[k] = coarse.weights[k] + weights;
      });
    }
    coarse.terms[aggregate] = term;
  }
};

struct InvertDiagonalPass {
  CoarseQuads matrix;

  PW_CELL void operator()(std::size_t row) const {
    Quadf sum = matrix.terms[row];
    matrix.for_each_link(row, [&](int /*other*/, const Quadf& weights) { sum = sum + weights; });
    for (int lane = 0; lane < 4; ++lane) sum.lane(lane) = sum[lane] > 0 ? 1 / sum[lane] : 0;
    matrix.inverse_diagonals[row] = sum;
  }
};

/// A damped Jacobi sweep, from `x`, or from zero if there is none.
template <class Matrix>
struct JacobiPass {
  Matrix matrix;
  float damping;
  const Quadf* b;
  const Quadf* x;
  Quadf* out;

  [[nodiscard]] PW_CELL Quadf swept(std::size_t row) const {
    const Quadf factor = damping * matrix.inverse_diagonal(row);
    return x == nullptr ? factor * matrix.right_side(row, b)
                        : x[row] + factor * matrix.residual(row, b, x);
  }
  PW_CELL void operator()(std::size_t row) const { out[row] = swept(row); }
};

/// Each row's part in its aggregate's residual. `out` may be `b`.
template <class Matrix>
struct ResidualPass {
  Matrix matrix;
  const Quadf* b;
  const Quadf* x;
  Quadf* out;

  PW_CELL void operator()(std::size_t row) const {
    out[row] = matrix.basis(row) * matrix.residual(row, b, x);
  }
};

/// The Basis of a ProlongPass that scales the coarse correction by `factor`.
template <class Matrix>
struct ScaledBasis {
  Matrix matrix;
  float factor;

  PW_CELL Quadf operator()(std::size_t row, const Quadf& coarse) const {
    return factor * (matrix.basis(row) * coarse);
  }
};

template <class Matrix>
using CorrectPass = ProlongPass<Quadf, OneValue, ScaledBasis<Matrix>>;

using CombinePass = LinearCombination<float, Quadf>;

}  // namespace poreweave
