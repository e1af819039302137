// Aggregation multigrid for four graph Laplacians on one graph; see quad_passes.hpp.
//
// Unlike LaplaceMultigrid's, its cycle is linear and positive definite, as MINRES needs. It is a
// W-cycle with Chebyshev smoothing. Piecewise constant functions have about twice the energy of
// smooth ones, so the coarse corrections are scaled up.
#pragma once

#include <deque>

#include "numerics/backend/ghost_exchange.hpp"
#include "numerics/linalg/aggregation.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"
#include "numerics/linalg/quad_passes.hpp"

namespace poreweave {

template <ArrayBackend Backend>
class QuadMultigrid {
 public:
  /// Aggregates by the weights of `graph`.
  QuadMultigrid(Backend& backend, GraphLaplacian graph) : backend_(backend) {
    while (levels_.empty() || graph.split || graph.size() > 0) {
      std::vector<int> aggregates;
      GraphLaplacian next = coarsened(graph, aggregates);
      levels_.emplace_back(backend, std::move(graph), std::move(aggregates), next.size(),
                           levels_.empty());
      graph = std::move(next);
    }
  }

  /// Of a vector of the finest level.
  void fill_ghosts(Quadf* x) { levels_[0].fill_ghosts(x); }

  /// Makes the coarse matrices.
  template <class Matrix>
  void update(const Matrix& fine) {
    if (levels_.size() > 1) coarsen(0, fine);
    for (std::size_t level = 1; level + 1 < levels_.size(); ++level)
      coarsen(level, levels_[level].matrix());
  }

  /// Takes a cycle but for its last sweep, which it gives. That leaves about A⁻¹ b in `x`.
  template <class Matrix>
  JacobiPass<Matrix> cycle(const Matrix& matrix, const Quadf* b, Quadf* x, Quadf* work,
                           std::size_t level = 0) {
    Level& here = levels_[level];

    const auto sweep = [&](float damping, bool from_zero) {
      if (!from_zero) here.fill_ghosts(x);
      std::swap(x, work);
      return JacobiPass<Matrix>{matrix, damping, b, from_zero ? nullptr : work, x};
    };
    run(here.rows, sweep(dampings[0], true));
    run(here.rows, sweep(dampings[1], false));
    if (level + 1 < levels_.size()) {
      Level& below = levels_[level + 1];
      here.fill_ghosts(x);
      run(here.rows, ResidualPass<Matrix>{matrix, b, x, work});
      run(below.rows,
          RestrictPass<Quadf>{here.first_member.data(), here.members.data(), work, below.b.data()});
      if (here.split && !below.split) sum_over_ranks(below.b.data(), below.rows);
      solve_coarse(level + 1);
      run(here.rows, CorrectPass<Matrix>{matrix, here.transfer(), level == 0 ? over_correction : 1,
                                         below.x.data(), x});
    }
    run(here.rows, sweep(dampings[1], false));
    return sweep(dampings[0], false);
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  /// One over the roots of the Chebyshev polynomial on [0.4, 2].
  static constexpr std::array dampings{0.5664F, 1.5765F};
  static constexpr float over_correction = 1.75F;

  struct Level {
    Level(Backend& backend, GraphLaplacian&& graph, std::vector<int>&& coarse,
          std::size_t coarse_rows, bool finest)
        : rows(graph.size()), split(graph.split), ghosts(backend, graph.halo) {
      Members found = members_of(std::span(coarse).first(rows), coarse_rows);
      aggregates = backend.array_of(std::move(coarse));
      first_member = backend.array_of(std::move(found.first));
      members = backend.array_of(std::move(found.rows));
      if (finest) return;
      weights = backend.template array<Quadf>(graph.neighbours.size());
      first = backend.array_of(std::move(graph.first));
      neighbours = backend.array_of(std::move(graph.neighbours));
      for (Array<Quadf>* each : {&terms, &inverse_diagonals, &b, &x, &second, &work})
        *each = backend.template array<Quadf>(graph.halo.size());
    }

    CoarseQuads matrix() {
      return {first.data(), neighbours.data(), weights.data(), terms.data(),
              inverse_diagonals.data()};
    }
    Transfer transfer() { return {aggregates.data(), first_member.data(), members.data()}; }
    void fill_ghosts(Quadf* values) { ghosts.fill(values, values + rows); }

    std::size_t rows;
    bool split;
    GhostExchange<Backend, Quadf> ghosts;

    Array<int> aggregates, first_member, members;
    // Of a coarse level.
    Array<std::size_t> first;
    Array<int> neighbours;
    Array<Quadf> weights, terms, inverse_diagonals, b, x, second, work;
  };

  template <class Pass>
  void run(std::size_t count, const Pass& pass) {
    backend_.for_each(count, pass, threaded_rows / 8);
  }

  void sum_over_ranks(Quadf* values, std::size_t count) {
    std::vector<Quadf> own(count);
    backend_.read(values, std::span(own));
    std::vector<double> sums;
    for (const Quadf& each : own) sums.insert(sums.end(), {each[0], each[1], each[2], each[3]});
    ranks::sum_in_place(sums);
    for (std::size_t k = 0; k < sums.size(); ++k)
      own[k / 4].lane(k % 4) = static_cast<float>(sums[k]);
    backend_.write(std::span<const Quadf>(own), values);
  }

  template <class Matrix>
  void coarsen(std::size_t level, const Matrix& matrix) {
    Level& below = levels_[level + 1];
    run(below.rows, GalerkinPass<Matrix>{matrix, levels_[level].transfer(), below.matrix()});
    if (levels_[level].split && !below.split) {
      sum_over_ranks(below.weights.data(), below.weights.size());
      sum_over_ranks(below.terms.data(), below.rows);
    }
    run(below.rows, InvertDiagonalPass{below.matrix()});
  }

  /// Two steps of Richardson's iteration, from `b` into `x`. With factors below 2, no part of the
  /// error grows.
  void solve_coarse(std::size_t level) {
    Level& here = levels_[level];
    const CoarseQuads matrix = here.matrix();
    Quadf* x = here.x.data();
    if (level + 1 == levels_.size())  // no row has a neighbour
      return run(here.rows, JacobiPass<CoarseQuads>{matrix, 1, here.b.data(), nullptr, x});
    run(here.rows, cycle(matrix, here.b.data(), x, here.work.data(), level));
    run(here.rows, CombinePass{0, x, over_correction, x});
    here.fill_ghosts(x);
    run(here.rows, ResidualPass<CoarseQuads>{matrix, here.b.data(), x, here.b.data()});
    run(here.rows, cycle(matrix, here.b.data(), here.second.data(), here.work.data(), level));
    run(here.rows, CombinePass{over_correction, here.second.data(), 1, x});
  }

  Backend& backend_;
  std::deque<Level> levels_;
};

}  // namespace poreweave
