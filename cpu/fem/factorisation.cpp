#include "cpu/fem/factorisation.hpp"

#include <Eigen/CholmodSupport>
#include <Eigen/UmfPackSupport>
#include <dlfcn.h>
#include <fmt/format.h>
#include <omp.h>

#include "core/error.hpp"

namespace poreweave::fem {
namespace {

// With 32-bit indices UMFPACK runs out of address space at 2 GB.
using Wide = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

/// OpenBLAS may keep threads of its own, which would spin beside the lattices'. So it has them
/// only while it factorises something large. CHOLMOD's own four threads are held back throughout.
class BlasThreads {
 public:
  explicit BlasThreads(bool large) {
    omp_set_max_active_levels(own_threads() ? 0 : levels_);
    set(large ? omp_get_max_threads() : 1);
  }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads() {
    set(1);
    omp_set_max_active_levels(levels_);
  }

 private:
  /// False for another BLAS, and for an OpenBLAS that shares OpenMP's threads.
  static bool own_threads() {
    static const auto kind =
        reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_parallel"));
    return kind != nullptr && kind() == 1;
  }
  static void set(int threads) {
    static const auto call =
        reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
    if (own_threads()) call(threads);
  }

  int levels_ = omp_get_max_active_levels();
};

}  // namespace

struct Factorisation::Solvers {
  Wide matrix;  // UMFPACK keeps pointers into it
  Eigen::CholmodDecomposition<Wide> cholesky;
  Eigen::UmfPackLU<Wide> lu;
};

Factorisation::Factorisation(bool symmetric, Eigen::Index size, std::span<const int> fixed)
    : symmetric_(symmetric), fixed_(size), solvers_(std::make_unique<Solvers>()) {
  for (const int unknown : fixed) fixed_[unknown] = true;
  solvers_->cholesky.cholmod().print = 0;
  // A step solves for a small change, so refinement would double its cost and gain nothing.
  solvers_->lu.umfpackControl()[UMFPACK_IRSTEP] = 0;
  solvers_->lu.umfpackControl()[UMFPACK_ORDERING] = UMFPACK_ORDERING_METIS;
}

Factorisation::~Factorisation() = default;

void Factorisation::factorise(const Sparse& matrix) {
  Wide reduced = matrix;
  reduced.prune([&](Eigen::Index row, Eigen::Index column, double /*value*/) {
    return row == column || (!fixed_[row] && !fixed_[column]);
  });
  if (count_ > 0 && (reduced.coeffs() == solvers_->matrix.coeffs()).all()) return;
  solvers_->matrix.swap(reduced);

  const BlasThreads threads(matrix.nonZeros() > 500'000);
  const auto run = [&](auto& solver, const auto& succeeded) {
    if (count_ == 0) solver.analyzePattern(solvers_->matrix);
    if (succeeded()) solver.factorize(solvers_->matrix);
    if (succeeded() && solver.info() == Eigen::Success) return;
    throw RunError(
        fmt::format("cannot factorise its matrix of {} unknowns: memory ran out, or the "
                    "matrix is singular",
                    matrix.rows()));
  };
  if (symmetric_) {
    run(solvers_->cholesky, [&] { return solvers_->cholesky.cholmod().status >= CHOLMOD_OK; });
  } else {
    run(solvers_->lu, [&] { return solvers_->lu.info() == Eigen::Success; });
  }
  ++count_;
}

Eigen::MatrixXd Factorisation::solve(const Eigen::MatrixXd& right_sides) const {
  if (symmetric_) return solvers_->cholesky.solve(right_sides);
  return solvers_->lu.solve(right_sides);
}

}  // namespace poreweave::fem
