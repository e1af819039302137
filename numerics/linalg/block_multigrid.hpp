// A BlockEngine on any processor: conjugate residuals with the K-cycle, which takes two steps of
// them on each coarse level.
#pragma once

#include "numerics/linalg/block_smoother.hpp"
#include "numerics/linalg/colours.hpp"
#include "numerics/linalg/conjugate_residuals.hpp"

namespace poreweave {

/// x += D⁻¹ (b - A x) in one row.
struct BlockRelaxPass {
  BlockView matrix;
  const double* inverses;
  const double* b;
  double* x;

  PW_CELL void operator()(std::size_t row) const {
    with_block_size(matrix.size, [&](auto m) {
      double residual[max_reacting_species];
      for (std::size_t a = 0; a < m; ++a) residual[a] = b[row * m + a];
      matrix.add_row(m, row, -1, x, residual);
      add_product(m, 1, inverses + row * m * m, residual, x + row * m);
    });
  }
};

struct BlockRestrictPass {
  std::size_t size;
  const int* first;  // see Members
  const int* rows;
  const double* fine;
  double* coarse;

  PW_CELL void operator()(std::size_t aggregate) const {
    for (std::size_t a = 0; a < size; ++a) {
      double sum = 0;
      for (int k = first[aggregate]; k < first[aggregate + 1]; ++k) sum += fine[rows[k] * size + a];
      coarse[aggregate * size + a] = sum;
    }
  }
};

struct BlockProlongPass {
  std::size_t size;
  const int* aggregates;
  const double* coarse;
  const double* fine;
  double* corrected;

  PW_CELL void operator()(std::size_t row) const {
    for (std::size_t a = 0; a < size; ++a)
      corrected[row * size + a] =
          fine[row * size + a] + (aggregates[row] >= 0 ? coarse[aggregates[row] * size + a] : 0);
  }
};

template <VectorBackend Backend>
class BlockMultigrid final : public BlockEngine {
 public:
  /// The other arguments are the back end's.
  template <class... Arguments>
  explicit BlockMultigrid(const BlockHierarchy& hierarchy, Arguments... arguments)
      : backend_(std::move(arguments)...), hierarchy_(hierarchy), system_(backend_) {
    for (std::size_t k = 0; k + 1 < hierarchy.levels.size(); ++k) {
      const BlockLevel& given = hierarchy.levels[k];
      Members members = members_of(given.aggregates, hierarchy.levels[k + 1].matrix.rows());
      levels_.push_back({BlockOperator<Backend>(backend_), backend_.array_of(given.aggregates),
                         backend_.array_of(std::move(members.first)),
                         backend_.array_of(std::move(members.rows))});
      if constexpr (!Backend::is_host) {
        levels_.back().colours = {backend_,
                                  coloured(given.matrix.first, given.matrix.columns,
                                           [&](int row) { return given.is_smoothed[row] != 0; })};
      }
    }
    backend_.require_memory();
  }

  KrylovResult solve(const BlockMatrix& matrix, bool is_fresh, std::span<const double> b,
                     std::span<double> x, const KrylovControls& controls) override {
    if (is_fresh) take_levels();
    const bool is_finest = is_fresh && !levels_.empty();
    if (!is_finest) system_.take(matrix);
    Cycle inverse{*this, 0};
    const KrylovResult result = conjugate_residuals(
        backend_, is_finest ? levels_[0].matrix : system_, inverse, b_.take(backend_, b),
        x_.take(backend_, x), controls.tolerance, controls.max_iterations, controls.restart);
    x_.give_back(backend_, x);
    return result;
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  /// Not the coarsest.
  struct Level {
    BlockOperator<Backend> matrix;
    Array<int> aggregates;
    Array<int> first_member;
    Array<int> members;
    Colours<Backend> colours = {};
    Mirror<Backend, const double> inverses = {};
    Array<double> work = {};
    Array<double> coarse_b = {};
    Array<double> coarse_x = {};
  };
  struct Cycle {
    BlockMultigrid& multigrid;
    std::size_t level;

    void apply(const double* r, double* z) const { multigrid.cycle(level, r, z); }
  };

  [[nodiscard]] std::size_t unknowns(std::size_t level) const {
    return hierarchy_.levels[level].matrix.rows() * hierarchy_.levels[level].matrix.size;
  }

  void take_levels() {
    for (std::size_t k = 0; k < levels_.size(); ++k) {
      Level& level = levels_[k];
      level.matrix.take(hierarchy_.levels[k].matrix);
      level.inverses.take(backend_, hierarchy_.levels[k].inverses);
      if (level.work.size() == unknowns(k)) continue;
      level.work = backend_.template array<double>(unknowns(k));
      level.coarse_b = backend_.template array<double>(unknowns(k + 1));
      level.coarse_x = backend_.template array<double>(unknowns(k + 1));
    }
    coarsest_b_.resize(unknowns(levels_.size()));
    coarsest_x_.resize(coarsest_b_.size());
  }

  void cycle(std::size_t level, const double* b, double* x) {
    if (level == levels_.size()) {
      backend_.read(b, std::span(coarsest_b_));
      hierarchy_.solve_coarsest(coarsest_b_, coarsest_x_);
      return backend_.write(std::span<const double>(coarsest_x_), x);
    }
    Level& here = levels_[level];
    const BlockLevel& given = hierarchy_.levels[level];
    const std::size_t m = given.matrix.size;
    double* work = here.work.data();
    [[maybe_unused]] const BlockRelaxPass relax{here.matrix.view(), here.inverses.data(), b, x};
    if constexpr (Backend::is_host) {
      smooth_forwards(given, b, x, work);
      complete_residual(given, x, work);
    } else {
      backend_.zero(x, unknowns(level));
      here.colours.sweep(backend_, true, relax);
      here.matrix.residual(b, x, work);
    }
    backend_.for_each(unknowns(level + 1) / m,
                      BlockRestrictPass{m, here.first_member.data(), here.members.data(), work,
                                        here.coarse_b.data()},
                      threaded_rows);
    solve_coarse(level + 1, here.coarse_b.data(), here.coarse_x.data());
    backend_.for_each(given.matrix.rows(),
                      BlockProlongPass{m, here.aggregates.data(), here.coarse_x.data(), x,
                                       Backend::is_host ? work : x},
                      threaded_rows);
    if constexpr (Backend::is_host) {
      smooth_backwards(given, b, work, x);
    } else {
      here.colours.sweep(backend_, false, relax);
    }
  }

  void solve_coarse(std::size_t level, const double* b, double* x) {
    if (level == levels_.size()) return cycle(level, b, x);
    Cycle inverse{*this, level};
    backend_.zero(x, unknowns(level));
    conjugate_residuals(backend_, levels_[level].matrix, inverse, b, x, 0, 2, 2);
  }

  Backend backend_;
  const BlockHierarchy& hierarchy_;
  std::deque<Level> levels_;
  BlockOperator<Backend> system_;  // unless it is the finest level's
  Mirror<Backend, const double> b_;
  Mirror<Backend, double> x_;
  std::vector<double> coarsest_b_;
  std::vector<double> coarsest_x_;
};

}  // namespace poreweave
