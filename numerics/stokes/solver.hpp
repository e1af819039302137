// Stokes flow by MINRES with a block-diagonal multigrid preconditioner, on any processor.
#pragma once

#include "core/assert.hpp"
#include "core/parallel/status.hpp"
#include "numerics/linalg/minres.hpp"
#include "numerics/linalg/quad_multigrid.hpp"
#include "numerics/stokes/border.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {

/// The graph of the matrix's rows, with weights that make its aggregates cubes of 2 × 2 × 2 sites.
GraphLaplacian graph_of(const StokesMatrix& matrix);
/// Tells the user how far a solve has got.
void post_stokes_status(const StokesResult& so_far, double tolerance);

/// The matrix and its preconditioner, in a back end's memory.
template <SummingBackend Backend>
class StokesOperator {
 public:
  StokesOperator(Backend& backend, StokesMatrix&& matrix)
      : backend_(backend),
        pores_(matrix.pores),
        rows_(matrix.halo.own),
        solid_(matrix.halo.size()),
        least_term_(1 / std::pow(static_cast<float>(matrix.longest_edge), 2.0F)),
        border_(border_of(backend, matrix)),
        multigrid_(backend, graph_of(matrix), matrix.border),
        ghosts_(backend, matrix.halo),
        neighbours_(backend.array_of(std::move(matrix.neighbours))),
        diagonals_(backend.array_of(std::move(matrix.diagonals))),
        open_(backend.array_of(std::move(matrix.open))),
        inverse_roots_(backend.template array<float>(solid_ + 1)),
        outer_terms_(backend.template array<float>(rows_)),
        unknowns_(backend.array_of(std::move(matrix.unknowns))),
        first_(backend.array_of(std::move(matrix.first))),
        columns_(backend.array_of(std::move(matrix.columns))),
        entries_(backend.array_of(std::move(matrix.entries))),
        side_loads_(backend.template array<double>(unknowns_.size())) {}

  /// Finds the mobilities, from one cycle on A w = 1. The vectors must hold 0. The last of them is
  /// kept, for `precondition` to work in.
  void prepare(const std::array<Quadf*, 3>& spare) {
    const auto [r, w, work] = spare;
    work_ = work;
    multigrid_.update(blocks());
    run(rows_, UnitForcePass{stencil(), r});
    run(rows_, multigrid_.cycle(blocks(), r, w, work));
    multigrid_.fill_ghosts(w);
    run(pores_, MobilityPass{stencil(), w, r});
    multigrid_.fill_ghosts(r);
    run(solid_,
        DarcyPass{stencil(), rows_, r, open_.data(), inverse_roots_.data(), outer_terms_.data()});
    multigrid_.fill_ghosts(diagonals_.data());
    multigrid_.update(blocks());
    if (border_) border_->prepare(multigrid_, blocks(), rows_);
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  /// The length of a vector, with the ghosts and one row for all solid.
  [[nodiscard]] std::size_t size() const { return solid_ + 1; }

  [[nodiscard]] std::size_t border_size() const { return border_ ? border_->size() : 0; }

  double multiply(Bordered<float> z, Bordered<float> q) {
    multigrid_.fill_ghosts(z.rows);
    double sum = backend_.sum(rows_, StencilProduct{stencil(), z.rows, q.rows});
    sum += backend_.sum(unknowns_.size(), SideProduct{sides(), z.rows, q.rows});
    return ranks::sum(border_ ? sum + border_->complete_product(z, q) : sum);
  }
  double precondition(Bordered<float> r, Bordered<float> z) {
    if (border_) multigrid_.border_cycle().set_right_side(r.border);
    const double sum =
        backend_.sum(rows_, LastSweep{multigrid_.cycle(blocks(), r.rows, z.rows, work_)});
    return ranks::sum(border_ ? sum + border_->complete_cycle(multigrid_, r, z) : sum);
  }

  /// r = factor (b - K x)
  void residual(const StokesLoads& loads, double factor, Bordered<double> x, Bordered<float> r) {
    PW_ASSERT(loads.sides.size() == side_loads_.size());
    std::vector<double> side_loads = loads.sides;
    if (border_) border_->residual(loads.border, factor, x, r.border, side_loads);
    backend_.write(std::span<const double>(side_loads), side_loads_.data());
    ghosts_.fill(x.rows, x.rows + rows_);
    run(rows_, StencilResidualPass{stencil(), loads.force, factor, x.rows, r.rows});
    run(unknowns_.size(), SideResidualPass{sides(), side_loads_.data(), factor, x.rows, r.rows});
  }
  /// A norm of the border's pressures, in proportion to the residual that their rounding leaves.
  [[nodiscard]] double border_norm(std::span<const double> x) const {
    return border_ ? border_->norm(x) : 0;
  }
  /// √(u·A u)
  double energy_norm(Quad<double>* x) {
    ghosts_.fill(x, x + rows_);
    return std::sqrt(std::abs(total(Dissipation{stencil(), x})));
  }
  template <class Term>
  double total(const Term& term) {
    return ranks::sum(backend_.sum(rows_, term));
  }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;

  static std::optional<StokesBorder<Backend>> border_of(Backend& backend,
                                                        const StokesMatrix& matrix) {
    if (matrix.border == nullptr) return std::nullopt;
    return std::optional<StokesBorder<Backend>>(std::in_place, backend, matrix);
  }

  template <class Pass>
  void run(std::size_t count, const Pass& pass) {
    backend_.for_each(count, pass, threaded_rows);
  }
  StokesStencil stencil() { return {neighbours_.data(), diagonals_.data()}; }
  SideEquations sides() {
    return {unknowns_.data(), first_.data(), columns_.data(), entries_.data()};
  }
  DiagonalBlocks blocks() {
    return {stencil(), inverse_roots_.data(), outer_terms_.data(), least_term_,
            static_cast<int>(solid_)};
  }

  Backend& backend_;
  std::size_t pores_;
  std::size_t rows_;
  std::size_t solid_;
  float least_term_;
  std::optional<StokesBorder<Backend>> border_;
  QuadMultigrid<Backend> multigrid_;
  GhostExchange<Backend, Quad<double>> ghosts_;
  Array<int> neighbours_;
  Array<Quadf> diagonals_;
  Array<OpenFaces> open_;
  Array<float> inverse_roots_;
  Array<float> outer_terms_;
  Array<std::size_t> unknowns_;
  Array<std::size_t> first_;
  Array<std::size_t> columns_;
  Array<double> entries_;
  Array<double> side_loads_;
  Quadf* work_ = nullptr;
};

template <SummingBackend Backend>
class StokesSolver final : public StokesEngine {
 public:
  /// The other arguments are the back end's.
  template <class... Arguments>
  explicit StokesSolver(StokesMatrix matrix, Arguments... arguments)
      : backend_(std::move(arguments)...), size_(matrix.halo.size()) {
    PW_ASSERT(matrix.neighbours.size() == 6 * matrix.halo.own);
    PW_ASSERT(matrix.diagonals.size() == size_ + 1);
    PW_ASSERT(matrix.first.size() == matrix.unknowns.size() + 1);
    system_ = std::make_unique<StokesOperator<Backend>>(backend_, std::move(matrix));
    minres_ = std::make_unique<Minres<Backend>>(backend_, *system_);
    x_ = backend_.template array<Quad<double>>(size_ + 1);
    x_border_.resize(system_->border_size());
    backend_.require_memory();
    system_->prepare(minres_->spare());
  }

  StokesResult solve(const StokesLoads& loads, double tolerance, long max_iterations) override {
    PW_ASSERT(system_ != nullptr);
    const Bordered<double> x{x_.data(), x_border_};
    for (double& value : x_border_) value *= loads.of_last_solution;
    backend_.for_each(size_, ScalePass{loads.of_last_solution, x_.data()}, threaded_rows);
    if (loads.size == 0) return {0, 0, 0, true};
    // Where no fluid can move, the velocities are no measure of their own error. Their norm then
    // counts as this share of the loads'.
    constexpr double least_velocity_norm = 1e-6;
    constexpr double stalled_ratio = 0.5;  // a restart that leaves more of the residual has stalled
    constexpr double rounding_residual = 1e-12;  // relative; to stall below it is to converge
    constexpr double aim = 0.9;  // of the tolerance, since the true residual is a little larger
    const auto measure = [&] {
      return std::max(system_->energy_norm(x_.data()), least_velocity_norm * loads.size);
    };
    StokesResult result;
    double scale = loads.size;  // keeps the residual in the range of single precision
    for (double before = HUGE_VAL;;) {
      system_->residual(loads, 1 / scale, x, minres_->residual());
      const double start = scale * minres_->restart(*system_);
      double norm = measure();
      result.error = start / norm;
      const bool stalled = !(start < stalled_ratio * before);
      result.converged =
          result.error <= tolerance ||
          (stalled && start <= rounding_residual *
                                   std::max({norm, loads.size, system_->border_norm(x_border_)}));
      if (result.converged || stalled || result.iterations >= max_iterations) break;
      minres_->iterate(*system_, scale, x, [&](double rest) {
        if (++result.iterations % 8 == 0 || norm < scale * rest) norm = measure();
        result.error = scale * rest / norm;
        post_stokes_status(result, tolerance);

        const bool gains =
            result.error > aim * tolerance && scale * rest > single_precision_gain * start;
        return !gains || result.iterations >= max_iterations;
      });
      scale = before = start;
    }
    result.work = scale * system_->total(Work{minres_->residual().rows, x_.data()});
    post_status("");
    return result;
  }

  void set_solution(std::span<const Quad<double>> values) override {
    PW_ASSERT(values.size() == size_);
    backend_.write(values, x_.data());
  }

  std::span<double> border_solution() override { return x_border_; }

  std::vector<Quad<double>> solution(bool last) override {
    if (last) {
      minres_.reset();
      system_.reset();
    }
    std::vector<Quad<double>> values(size_);
    backend_.read(x_.data(), std::span(values));
    return values;
  }

 private:
  /// Recurrences in single precision can cut the residual by this factor, and then need a restart.
  static constexpr double single_precision_gain = 1e-5;

  Backend backend_;
  std::size_t size_;
  std::unique_ptr<StokesOperator<Backend>> system_;
  std::unique_ptr<Minres<Backend>> minres_;
  typename Backend::template Array<Quad<double>> x_;
  std::vector<double> x_border_;
};

}  // namespace poreweave
