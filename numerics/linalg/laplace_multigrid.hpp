// Multigrid for a graph Laplacian, as a preconditioner: Gauss-Seidel, and Notay's K-cycle (2010),
// which takes two steps of conjugate gradients on each coarse level.
#pragma once

#include <memory>

#include "numerics/backend/host_backend.hpp"
#include "numerics/linalg/laplace_operator.hpp"
#include "numerics/linalg/multigrid.hpp"

namespace poreweave {

template <VectorBackend Backend>
class LaplaceMultigrid {
 public:
  /// The hierarchy is built on the host. It may be the `lower` part of another.
  LaplaceMultigrid(Backend& backend, GraphLaplacian matrix, bool lower = false)
      : backend_(backend), symmetric_(matrix.symmetric), multigrid_(backend) {
    if (auto rest =
            multigrid_.add_levels(std::move(matrix), Backend::is_host ? 0 : least_device_rows))
      lower_ = std::make_unique<LaplaceMultigrid<HostBackend>>(host_, *std::move(rest), true);
    if (lower) multigrid_[0].add_coarse_vectors(backend);
  }

  [[nodiscard]] LaplaceOperator<Backend>& matrix() { return multigrid_[0].matrix; }
  /// z ≈ A⁻¹ r
  void precondition(const double* r, double* z) { cycle(0, r, z); }

 private:
  using Vector = typename Backend::template Array<double>;
  template <VectorBackend>
  friend class LaplaceMultigrid;

  /// Each level is visited twice as often as the one above, and a launch costs microseconds. So a
  /// device leaves the small ones to the host.
  static constexpr std::size_t least_device_rows = 4096;
  /// A second direction with less of its own energy than this share is lost in rounding.
  static constexpr double least_new_energy = 1e-10;

  struct Level {
    Level(Backend& backend, GraphLaplacian&& graph, bool is_finest)
        : rows(graph.size()),
          is_split(graph.split),
          matrix(backend, std::move(graph)),
          residual(backend.template array<double>(matrix.size())) {
      if (!is_finest) add_coarse_vectors(backend);
    }
    void add_coarse_vectors(Backend& backend) {
      for (Vector* each : {&b, &p1, &p2, &q1, &q2})
        *each = backend.template array<double>(matrix.size());
    }

    std::size_t rows;
    bool is_split;
    LaplaceOperator<Backend> matrix;
    Vector residual;
    // Of a coarse level: its right side, two directions, and their products with the matrix.
    Vector b, p1, p2, q1, q2;
  };

  /// The smoother sweeps forwards before the coarse correction, and backwards after it.
  struct GaussSeidel {
    using Value = double;

    Level& level;
    bool is_coarsest;  // no row there has a neighbour, so one sweep solves it
    const double* b;
    double* x;
    OneValue width = {};

    void presmooth() { level.matrix.smooth_forwards(b, x); }
    const double* residual() {
      level.matrix.residual(b, x, level.residual.data());
      return level.residual.data();
    }
    static Injection basis() { return {}; }
    double* corrected() { return Backend::is_host ? level.residual.data() : x; }
    void postsmooth() {
      if (!is_coarsest) level.matrix.smooth_backwards(b, corrected(), x);
    }
  };

  void cycle(std::size_t level, const double* b, double* x) {
    multigrid_.cycle(level, GaussSeidel{multigrid_[level], multigrid_.is_coarsest(level), b, x},
                     [this](std::size_t below) { return solve_coarse(below); });
  }

  /// The combination of two preconditioned directions whose residual is orthogonal to both.
  const double* solve_coarse(std::size_t level) {
    Level& here = multigrid_[level];
    LaplaceOperator<Backend>& a = here.matrix;
    const auto [b, p1, p2, q1, q2] =
        std::array{here.b.data(), here.p1.data(), here.p2.data(), here.q1.data(), here.q2.data()};
    if (lower_ && multigrid_.is_coarsest(level)) {
      backend_.read(b, std::span(lower_->multigrid_[0].b.data(), a.size()));
      backend_.write(std::span(lower_->solve_coarse(0), a.size()), p1);
      return p1;
    }
    cycle(level, b, p1);
    a.multiply(p1, q1);
    const double first_energy = a.dot(p1, q1);
    if (multigrid_.is_coarsest(level) || !(first_energy > 0)) return p1;
    const double first_step = a.dot(p1, b) / first_energy;
    axpby(backend_, here.rows, {-first_step, q1, 1, b});
    cycle(level, b, p2);
    a.multiply(p2, q2);
    const double transposed = a.dot(p2, q1) / first_energy;
    const double projection = symmetric_ ? transposed : a.dot(p1, q2) / first_energy;
    const double whole_energy = a.dot(p2, q2);
    const double energy = whole_energy - projection * transposed * first_energy;
    const double step = energy > least_new_energy * whole_energy ? a.dot(p2, b) / energy : 0;
    axpby(backend_, here.rows, {step, p2, first_step - step * projection, p1});
    return p1;
  }

  Backend& backend_;
  bool symmetric_;
  Multigrid<Backend, Level> multigrid_;
  HostBackend host_;
  std::unique_ptr<LaplaceMultigrid<HostBackend>> lower_;  // a device's small levels, on the host
};

}  // namespace poreweave
