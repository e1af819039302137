// Multigrid for four graph Laplacians on one graph; see quad_passes.hpp.
//
// Unlike LaplaceMultigrid's, its cycle is linear and positive definite, as MINRES needs. It is a
// W-cycle with Chebyshev smoothing. Piecewise constant functions have about twice the energy of
// smooth ones, so the coarse corrections are scaled up.
#pragma once

#include "numerics/backend/ghost_exchange.hpp"
#include "numerics/linalg/border_cycle.hpp"
#include "numerics/linalg/multigrid.hpp"
#include "numerics/linalg/quad_passes.hpp"

namespace poreweave {

template <ArrayBackend Backend>
class QuadMultigrid {
 public:
  /// Aggregates by the weights of `graph`. A `border` of the last lane may be null. It takes part
  /// in the cycles once `factorise_border` has been called.
  QuadMultigrid(Backend& backend, GraphLaplacian graph, Border* border)
      : backend_(backend), multigrid_(backend, threaded_from), border_(border) {
    if (border == nullptr) {
      multigrid_.add_levels(std::move(graph));
    } else {
      add_bordered_levels(std::move(graph));
    }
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

  /// Call it after `update` and Border::set_weights. The caller sets the finest level's inverse
  /// diagonals.
  void factorise_border() {
    const std::size_t direct = border_cycle_->direct_level();
    for (std::size_t level = 1; level < direct; ++level)
      border_cycle_->set_inverse_diagonals(
          level, border_cycle_->read(level, multigrid_[level].inverse_diagonals.data()));
    border_->factorise(bordered_lane(multigrid_[direct]));
    bordered_levels_ = direct;
  }
  [[nodiscard]] BorderCycle<Backend>& border_cycle() { return *border_cycle_; }
  /// What the sweep that `cycle` gives on the finest level misses; see BorderCycle::missed.
  [[nodiscard]] std::vector<double> missed_by_last_sweep() const {
    return border_cycle_->missed(0, dampings[0]);
  }

  /// Takes a cycle but for its last sweep, which it gives. That leaves about A⁻¹ b in `x`.
  template <class Matrix>
  JacobiPass<Matrix> cycle(const Matrix& matrix, const Quadf* b, Quadf* x, Quadf* work,
                           std::size_t level = 0) {
    return multigrid_.cycle(level,
                            Chebyshev<Matrix>{*this, level, multigrid_[level], matrix,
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
    std::size_t number;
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
      if (owner.is_bordered(number)) owner.border_cycle_->restrict_from(number, x);
      owner.run(level.rows, ResidualPass<Matrix>{matrix, b, x, work});
      return work;
    }
    ScaledBasis<Matrix> basis() { return {matrix, factor}; }
    Quadf* corrected() { return x; }
    JacobiPass<Matrix> postsmooth() {
      if (owner.is_bordered(number)) owner.border_cycle_->prolong_to(number, factor);
      owner.complete_sweep(number, sweep(dampings[1], x, work));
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

  [[nodiscard]] bool is_bordered(std::size_t level) const { return level < bordered_levels_; }

  /// Takes a sweep that follows the coarse correction, and so feels the border.
  template <class Matrix>
  void complete_sweep(std::size_t level, const JacobiPass<Matrix>& sweep) {
    run(multigrid_[level].rows, sweep);
    if (is_bordered(level))
      border_cycle_->add(level, border_cycle_->missed(level, sweep.damping), sweep.out);
  }

  /// The direct level is the first coarse one that each rank has whole, and that is small enough.
  /// A W-cycle visits it once if it is level 1, and twice as often for each level further down.
  void add_bordered_levels(GraphLaplacian graph) {
    constexpr std::size_t least_direct_rows = 4096;
    const std::size_t most_rows =
        ranks::count() > 1 ? SIZE_MAX : std::max(least_direct_rows, border_->size());
    std::size_t last_size = graph.halo.size();  // with the ghosts
    const auto add_to_border = [&](std::span<const int> aggregates, const GraphLaplacian& next) {
      last_size = next.halo.size();
      if (border_cycle_) return;
      border_->add_level(aggregates);
      if (!next.split && next.size() <= most_rows)
        border_cycle_.emplace(backend_, *border_, multigrid_.levels(), next.size());
    };
    multigrid_.add_levels(std::move(graph), 0, add_to_border);
    if (border_cycle_) return;
    // All rows have been dropped, and the border has a level to itself.
    const std::vector<int> dropped(last_size, -1);
    GraphLaplacian empty;
    empty.split = false;
    add_to_border(dropped, empty);
    multigrid_.add_aggregates(dropped, 0);
    multigrid_.add_level(backend_, std::move(empty), false);
  }

  /// A copy on the host of a coarse level's matrix, in the border's lane.
  GraphLaplacian bordered_lane(Level& level) {
    const auto copy_of = [&](auto& array) {
      std::vector<std::remove_pointer_t<decltype(array.data())>> values(array.size());
      if (!values.empty()) backend_.read(array.data(), std::span(values));
      return values;
    };
    GraphLaplacian lane{copy_of(level.first), copy_of(level.neighbours), {}, {}, {}, false};
    for (const Quadf& weights : copy_of(level.weights))
      lane.weights.push_back(weights[BorderCycle<Backend>::lane]);
    lane.diagonal = border_cycle_->read(border_cycle_->direct_level(), level.terms.data());
    return lane;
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

  /// On the direct level the host solves for the border's lane, while the back end iterates on the
  /// other three.
  const Quadf* solve_coarse(std::size_t level) {
    Level& here = multigrid_[level];
    if (level == bordered_levels_) {
      std::vector<double> b = border_cycle_->read(level, here.b.data());
      iterate(level);
      border_cycle_->solve(std::move(b), here.x.data());
    } else {
      iterate(level);
    }
    return here.x.data();
  }

  /// Two steps of Richardson's iteration. With factors below 2, no part of the error grows.
  void iterate(std::size_t level) {
    Level& here = multigrid_[level];
    const CoarseQuads matrix = here.matrix();
    Quadf* x = here.x.data();
    Quadf* b = here.b.data();
    if (multigrid_.is_coarsest(level))  // no row has a neighbour
      return run(here.rows, JacobiPass<CoarseQuads>{matrix, 1, b, nullptr, x});
    complete_sweep(level, cycle(matrix, b, x, here.work.data(), level));
    run(here.rows, CombinePass{0, x, over_correction, x});
    here.fill_ghosts(x);
    run(here.rows, ResidualPass<CoarseQuads>{matrix, b, x, b});
    if (is_bordered(level)) border_cycle_->begin_second_step(level, over_correction, x, b);
    complete_sweep(level, cycle(matrix, b, here.second.data(), here.work.data(), level));
    run(here.rows, CombinePass{over_correction, here.second.data(), 1, x});
    if (is_bordered(level)) border_cycle_->end_second_step(level, over_correction);
  }

  Backend& backend_;
  Multigrid<Backend, Level> multigrid_;
  Border* border_;
  std::optional<BorderCycle<Backend>> border_cycle_;
  std::size_t bordered_levels_ = 0;  // those above the direct level, once that is factorised
};

}  // namespace poreweave
