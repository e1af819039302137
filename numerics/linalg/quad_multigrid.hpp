// Multigrid for four graph Laplacians on one graph; see quad_passes.hpp.
//
// Unlike LaplaceMultigrid's, its cycle is linear and positive definite, as MINRES needs. It is a
// W-cycle with Chebyshev smoothing. Piecewise constant functions have about twice the energy of
// smooth ones, so the coarse corrections are scaled up.
#pragma once

#include "numerics/backend/ghost_exchange.hpp"
#include "numerics/linalg/multigrid.hpp"
#include "numerics/linalg/quad_passes.hpp"

namespace poreweave {

template <ArrayBackend Backend>
class QuadMultigrid {
 public:
  /// Aggregates by the weights of `graph`.
  QuadMultigrid(Backend& backend, GraphLaplacian graph)
      : backend_(backend), multigrid_(backend, threaded_from) {
    multigrid_.add_levels(std::move(graph));
  }

  /// Fetches the ghosts of a vector of the finest level.
  void fill_ghosts(Quadf* x) { multigrid_[0].fill_ghosts(x); }

  /// Makes the coarse matrices.
  template <class Matrix>
  void update(const Matrix& fine) {
    if (!multigrid_.is_coarsest(0)) coarsen(0, fine);
    for (std::size_t level = 1; level + 1 < multigrid_.levels(); ++level)
      coarsen(level, multigrid_[level].matrix());
  }

  /// Takes a cycle but for its last sweep, which it gives. That leaves about A⁻¹ b in `x`.
  template <class Matrix>
  JacobiPass<Matrix> cycle(const Matrix& matrix, const Quadf* b, Quadf* x, Quadf* work,
                           std::size_t level = 0) {
    return multigrid_.cycle(level,
                            Chebyshev<Matrix>{*this, multigrid_[level], matrix,
                                              level == 0 ? over_correction : 1, b, x, work},
                            [this](std::size_t below) { return solve_coarse(below); });
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  /// One over the roots of the Chebyshev polynomial on [0.4, 2].
  static constexpr std::array dampings{0.5664F, 1.5765F};
  static constexpr float over_correction = 1.75F;
  static constexpr std::size_t threaded_from = threaded_rows / 8;

  /// The finest level has no matrix of its own: the caller passes one to `update` and `cycle`.
  struct Level {
    Level(Backend& backend, GraphLaplacian&& given, bool is_finest)
        : rows(given.size()), is_split(given.split), ghosts(backend, given.halo) {
      GraphLaplacian graph = std::move(given);
      if (is_finest) return;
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
    void fill_ghosts(Quadf* values) { ghosts.fill(values, values + rows); }

    std::size_t rows;
    bool is_split;
    GhostExchange<Backend, Quadf> ghosts;
    Array<std::size_t> first;
    Array<int> neighbours;
    Array<Quadf> weights, terms, inverse_diagonals, b, x, second, work;
  };

  /// Two damped Jacobi sweeps on either side of the coarse correction, in opposite orders.
  template <class Matrix>
  struct Chebyshev {
    using Value = Quadf;

    QuadMultigrid& owner;
    Level& level;
    const Matrix& matrix;
    float factor;  // of the coarse correction
    const Quadf* b;
    Quadf* x;
    Quadf* work;
    OneValue width = {};

    void presmooth() {
      owner.run(level.rows, JacobiPass<Matrix>{matrix, dampings[0], b, nullptr, work});
      owner.run(level.rows, sweep(dampings[1], work, x));
    }
    const Quadf* residual() {
      level.fill_ghosts(x);
      owner.run(level.rows, ResidualPass<Matrix>{matrix, b, x, work});
      return work;
    }
    ScaledBasis<Matrix> basis() { return {matrix, factor}; }
    Quadf* corrected() { return x; }
    JacobiPass<Matrix> postsmooth() {
      owner.run(level.rows, sweep(dampings[1], x, work));
      return sweep(dampings[0], work, x);
    }

    JacobiPass<Matrix> sweep(float damping, Quadf* from, Quadf* to) {
      level.fill_ghosts(from);
      return {matrix, damping, b, from, to};
    }
  };

  template <class Pass>
  void run(std::size_t count, const Pass& pass) {
    backend_.for_each(count, pass, threaded_from);
  }

  template <class Matrix>
  void coarsen(std::size_t level, const Matrix& matrix) {
    Level& below = multigrid_[level + 1];
    run(below.rows, GalerkinPass<Matrix>{matrix, multigrid_.transfer(level), below.matrix()});
    if (multigrid_.gathers(level)) {
      sum_over_ranks(backend_, below.weights.data(), below.weights.size());
      sum_over_ranks(backend_, below.terms.data(), below.rows);
    }
    run(below.rows, InvertDiagonalPass{below.matrix()});
  }

  /// Two steps of Richardson's iteration. With factors below 2, no part of the error grows.
  const Quadf* solve_coarse(std::size_t level) {
    Level& here = multigrid_[level];
    const CoarseQuads matrix = here.matrix();
    Quadf* x = here.x.data();
    if (multigrid_.is_coarsest(level)) {  // no row has a neighbour
      run(here.rows, JacobiPass<CoarseQuads>{matrix, 1, here.b.data(), nullptr, x});
      return x;
    }
    run(here.rows, cycle(matrix, here.b.data(), x, here.work.data(), level));
    run(here.rows, CombinePass{0, x, over_correction, x});
    here.fill_ghosts(x);
    run(here.rows, ResidualPass<CoarseQuads>{matrix, here.b.data(), x, here.b.data()});
    run(here.rows, cycle(matrix, here.b.data(), here.second.data(), here.work.data(), level));
    run(here.rows, CombinePass{over_correction, here.second.data(), 1, x});
    return x;
  }

  Backend& backend_;
  Multigrid<Backend, Level> multigrid_;
};

}  // namespace poreweave
