// A BlockEngine on any processor: conjugate residuals with the K-cycle, which takes two steps of
// them on each coarse level.
#pragma once

#include "numerics/linalg/block_smoother.hpp"
#include "numerics/linalg/colours.hpp"
#include "numerics/linalg/conjugate_residuals.hpp"
#include "numerics/linalg/multigrid.hpp"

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

using BlockRestrictPass = RestrictPass<double, std::size_t>;
using BlockProlongPass = ProlongPass<double, std::size_t>;

template <VectorBackend Backend>
class BlockMultigrid final : public BlockEngine {
 public:
  /// The other arguments are the back end's.
  template <class... Arguments>
  explicit BlockMultigrid(const BlockHierarchy& hierarchy, Arguments... arguments)
      : backend_(std::move(arguments)...),
        hierarchy_(hierarchy),
        multigrid_(backend_),
        system_(backend_) {
    for (std::size_t k = 0; k < hierarchy.levels.size(); ++k) {
      const BlockLevel& given = hierarchy.levels[k];
      Level& level = multigrid_.add_level(backend_, given);
      if (k + 1 == hierarchy.levels.size()) break;
      multigrid_.add_aggregates(given.aggregates, hierarchy.levels[k + 1].matrix.rows());
      if constexpr (!Backend::is_host) {
        level.colours = {backend_, coloured(given.matrix.first, given.matrix.columns,
                                            [&](int row) { return given.is_smoothed[row] != 0; })};
      }
    }
    backend_.require_memory();
  }

  KrylovResult solve(const BlockMatrix& matrix, bool is_fresh, std::span<const double> b,
                     std::span<double> x, const KrylovControls& controls) override {
    PW_ASSERT(b.size() == matrix.rows() * matrix.size && x.size() == b.size());
    if (is_fresh) copy_levels();
    const bool is_finest = is_fresh && !multigrid_.is_coarsest(0);
    if (!is_finest) system_.set_matrix(matrix);
    const KrylovResult result = iterate(0, is_finest ? multigrid_[0].matrix : system_,
                                        b_.send(backend_, b), x_.send(backend_, x), controls);
    x_.give_back(backend_, x);
    return result;
  }

 private:
  using Vector = typename Backend::template Array<double>;

  /// The coarsest is solved on the host, and has only its vectors here.
  struct Level {
    Level(Backend& backend, const BlockLevel& of)
        : given(of), rows(of.matrix.rows()), matrix(backend) {}

    [[nodiscard]] std::size_t unknowns() const { return rows * given.matrix.size; }

    const BlockLevel& given;
    std::size_t rows;
    bool is_split = false;
    BlockOperator<Backend> matrix;
    Colours<Backend> colours;
    Mirror<Backend, const double> inverses;
    Vector work, b, x;
  };

  /// The smoother, which goes in the order of the rows on the host, and by colours on a device.
  struct GaussSeidel {
    using Value = double;

    Backend& backend;
    Level& level;
    const double* b;
    double* x;
    std::size_t width = level.given.matrix.size;

    void presmooth() {
      if constexpr (Backend::is_host) {
        smooth_forwards(level.given, b, x, level.work.data());
      } else {
        backend.zero(x, level.unknowns());
        level.colours.sweep(backend, true, relaxation());
      }
    }
    const double* residual() {
      if constexpr (Backend::is_host) {
        complete_residual(level.given, x, level.work.data());
      } else {
        level.matrix.residual(b, x, level.work.data());
      }
      return level.work.data();
    }
    static Injection basis() { return {}; }
    double* corrected() { return Backend::is_host ? level.work.data() : x; }
    void postsmooth() {
      if constexpr (Backend::is_host) {
        smooth_backwards(level.given, b, level.work.data(), x);
      } else {
        level.colours.sweep(backend, false, relaxation());
      }
    }

    BlockRelaxPass relaxation() { return {level.matrix.view(), level.inverses.data(), b, x}; }
  };

  /// Takes the hierarchy's present values into the back end. Its blocks may have another size than
  /// before.
  void copy_levels() {
    const auto fit = [&](Vector& vector, std::size_t size) {
      if (vector.size() != size) vector = backend_.template array<double>(size);
    };
    for (std::size_t k = 0; k < multigrid_.levels(); ++k) {
      Level& level = multigrid_[k];
      if (k > 0) fit(level.b, level.unknowns());
      if (k > 0) fit(level.x, level.unknowns());
      if (multigrid_.is_coarsest(k)) {
        coarsest_b_.resize(level.unknowns());
        coarsest_x_.resize(level.unknowns());
        return;
      }
      level.matrix.set_matrix(level.given.matrix);
      level.inverses.send(backend_, level.given.inverses);
      fit(level.work, level.unknowns());
    }
  }

  KrylovResult iterate(std::size_t level, BlockOperator<Backend>& matrix, const double* b,
                       double* x, const KrylovControls& controls) {
    Preconditioned system{matrix,
                          [this, level](const double* r, double* z) { cycle(level, r, z); }};
    return conjugate_residuals(backend_, system, b, x, controls);
  }

  void cycle(std::size_t level, const double* b, double* x) {
    if (!multigrid_.is_coarsest(level))
      return multigrid_.cycle(level, GaussSeidel{backend_, multigrid_[level], b, x},
                              [this](std::size_t below) { return solve_coarse(below); });
    backend_.read(b, std::span(coarsest_b_));
    hierarchy_.solve_coarsest(coarsest_b_, coarsest_x_);
    backend_.write(std::span<const double>(coarsest_x_), x);
  }

  const double* solve_coarse(std::size_t level) {
    Level& here = multigrid_[level];
    if (multigrid_.is_coarsest(level)) {
      cycle(level, here.b.data(), here.x.data());
    } else {
      backend_.zero(here.x.data(), here.unknowns());
      iterate(level, here.matrix, here.b.data(), here.x.data(), {0, 2, 2});
    }
    return here.x.data();
  }

  Backend backend_;
  const BlockHierarchy& hierarchy_;
  Multigrid<Backend, Level> multigrid_;
  BlockOperator<Backend> system_;  // unless it is the finest level's
  Mirror<Backend, const double> b_;
  Mirror<Backend, double> x_;
  std::vector<double> coarsest_b_;
  std::vector<double> coarsest_x_;
};

}  // namespace poreweave
