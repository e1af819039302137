// Aggregation multigrid for a graph Laplacian, as a preconditioner: Notay's K-cycle (2010), which
// takes two steps of conjugate gradients on each coarse level.
#pragma once

#include <deque>
#include <memory>

#include "numerics/backend/host_backend.hpp"
#include "numerics/linalg/aggregation.hpp"
#include "numerics/linalg/laplace_operator.hpp"

namespace poreweave {

template <class T>
struct RestrictPass {
  const int* first;  // see Members
  const int* rows;
  const T* fine;
  T* coarse;

  PW_CELL void operator()(std::size_t aggregate) const {
    T sum{};
    for (int k = first[aggregate]; k < first[aggregate + 1]; ++k) sum = sum + fine[rows[k]];
    coarse[aggregate] = sum;
  }
};

struct ProlongPass {
  const int* aggregates;
  const double* coarse;
  double* fine;

  PW_CELL void operator()(std::size_t row) const {
    fine[row] += aggregates[row] >= 0 ? coarse[aggregates[row]] : 0;
  }
};

template <VectorBackend Backend>
class LaplaceMultigrid {
 public:
  /// The hierarchy is built on the host. It may be the `lower` part of another.
  LaplaceMultigrid(Backend& backend, GraphLaplacian matrix, bool lower = false)
      : backend_(backend), symmetric_(matrix.symmetric) {
    while (!lower_ && (levels_.empty() || matrix.split || matrix.size() > 0)) {
      std::vector<int> aggregates;
      GraphLaplacian next;
      Members members;
      if (!Backend::is_host && !levels_.empty() && matrix.size() < least_device_rows) {
        lower_ = std::make_unique<LaplaceMultigrid<HostBackend>>(host_, matrix, true);
      } else {
        next = coarsened(matrix, aggregates);
        members = members_of(std::span(aggregates).first(matrix.size()), next.size());
      }
      const std::size_t size = matrix.halo.size();
      const auto work = [&] {
        return backend.template array<double>(levels_.empty() && !lower ? 0 : size);
      };
      levels_.push_back({{backend, std::exchange(matrix, std::move(next))},
                         backend.array_of(std::move(aggregates)),
                         backend.array_of(std::move(members.first)),
                         backend.array_of(std::move(members.rows)),
                         backend.template array<double>(size),
                         work(),
                         work(),
                         work(),
                         work(),
                         work()});
    }
  }

  [[nodiscard]] LaplaceOperator<Backend>& matrix() { return levels_[0].matrix; }

  void apply(const double* r, double* z) { cycle(0, r, z); }

 private:
  template <class T>
  using Array = typename Backend::template Array<T>;
  template <VectorBackend>
  friend class LaplaceMultigrid;

  /// Each level is visited twice as often as the one above, and a launch costs microseconds. So a
  /// device leaves the small ones to the host.
  static constexpr std::size_t least_device_rows = 4096;

  struct Level {
    LaplaceOperator<Backend> matrix;
    Array<int> aggregates;  // by row
    Array<int> first_member;
    Array<int> members;
    Array<double> residual;
    // Of a coarse level: its right side, two directions, and their products with the matrix.
    Array<double> b, p1, p2, q1, q2;
  };

  void cycle(std::size_t level, const double* b, double* x) {
    Level& here = levels_[level];
    const std::size_t rows = here.matrix.halo().own;
    double* r = here.residual.data();
    here.matrix.smooth_forwards(b, x);
    if (level + 1 == levels_.size()) return;  // no row here has a neighbour

    Level& below = levels_[level + 1];
    const std::size_t coarse_rows = below.matrix.halo().own;
    here.matrix.residual(b, x, r);
    backend_.for_each(
        coarse_rows,
        RestrictPass<double>{here.first_member.data(), here.members.data(), r, below.b.data()},
        threaded_rows);
    if (here.matrix.split() && !below.matrix.split()) {
      std::vector<double> sums(coarse_rows);
      backend_.read(below.b.data(), std::span(sums));
      ranks::sum_in_place(sums);
      backend_.write(std::span<const double>(sums), below.b.data());
    }
    solve_coarse(level + 1);
    backend_.for_each(rows, ProlongPass{here.aggregates.data(), below.p1.data(), x}, threaded_rows);
    here.matrix.smooth_backwards(b, x, r);
  }

  /// Leaves in `p1` the combination of two preconditioned directions whose residual is
  /// orthogonal to both.
  void solve_coarse(std::size_t level) {
    Level& here = levels_[level];
    LaplaceOperator<Backend>& a = here.matrix;
    const auto [b, p1, p2, q1, q2] =
        std::array{here.b.data(), here.p1.data(), here.p2.data(), here.q1.data(), here.q2.data()};
    if (lower_ && level + 1 == levels_.size()) {
      auto& same = lower_->levels_[0];
      backend_.read(b, std::span(same.b.data(), same.b.size()));
      lower_->solve_coarse(0);
      return backend_.write(std::span<const double>(same.p1.data(), same.p1.size()), p1);
    }

    cycle(level, b, p1);
    a.apply(p1, q1);
    const double first_energy = a.dot(p1, q1);
    if (level + 1 == levels_.size() || !(first_energy > 0)) return;
    const double first_step = a.dot(p1, b) / first_energy;
    axpby(backend_, a.halo().own, {-first_step, q1, 1, b});

    cycle(level, b, p2);
    a.apply(p2, q2);
    const double transposed = a.dot(p2, q1) / first_energy;
    const double projection = symmetric_ ? transposed : a.dot(p1, q2) / first_energy;
    const double whole_energy = a.dot(p2, q2);
    const double energy = whole_energy - projection * transposed * first_energy;
    const double step = energy > 1e-10 * whole_energy ? a.dot(p2, b) / energy : 0;
    axpby(backend_, a.halo().own, {step, p2, first_step - step * projection, p1});
  }

  Backend& backend_;
  bool symmetric_;
  std::deque<Level> levels_;
  HostBackend host_;
  std::unique_ptr<LaplaceMultigrid<HostBackend>> lower_;  // from the last of the levels on
};

}  // namespace poreweave
