#include "cpu/sparse/factorisation.hpp"

#include <Eigen/CholmodSupport>
#include <Eigen/UmfPackSupport>
#include <fmt/format.h>
#include <malloc.h>
#include <omp.h>
#include <optional>
#include <utility>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/machine/host_array.hpp"
#include "core/machine/threads.hpp"
#include "core/parallel/parallel.hpp"
#include "core/parallel/time_split.hpp"
#include "core/tolerances.hpp"
#include "cpu/sparse/triangular_factor.hpp"

namespace poreweave::fem {
namespace {

// With 32-bit indices UMFPACK runs out of address space at 2 GB.
using Wide = Eigen::SparseMatrix<double, Eigen::ColMajor, SuiteSparse_long>;

/// OpenBLAS may keep threads of its own, which would spin beside the lattices'. So it has them
/// only while it factorises something large. CHOLMOD's own four threads are held back throughout.
class BlasThreads {
 public:
  explicit BlasThreads(bool large) : work_(large ? Worker::threads : Worker::one_thread) {
    omp_set_max_active_levels(blas_has_own_threads() ? 0 : levels_);
    set_blas_threads(large ? omp_get_max_threads() : 1);
  }
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;
  ~BlasThreads() {
    set_blas_threads(1);
    omp_set_max_active_levels(levels_);
  }

 private:
  WorkOf work_;
  int levels_ = omp_get_max_active_levels();
};

/// Factors are mapped apart from the heap, so what lies free in it would only add to the peak.
void release_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

bool same_pattern(const Wide& a, const Wide& b) {
  return a.nonZeros() == b.nonZeros() &&
         std::equal(a.outerIndexPtr(), a.outerIndexPtr() + a.outerSize(), b.outerIndexPtr()) &&
         std::equal(a.innerIndexPtr(), a.innerIndexPtr() + a.nonZeros(), b.innerIndexPtr());
}

/// A permutation: for each row or column of a factor, its number in the matrix.
using Order = std::vector<SuiteSparse_long>;

constexpr std::size_t threaded_rows = 20'000;

/// Calls `body(row, column)` for the entries of `x`, on all threads.
template <class Body>
void for_each_entry(const Eigen::MatrixXd& x, const Body& body) {
  parallel_ranges(x.rows(), threaded_rows, [&](Eigen::Index first, Eigen::Index last) {
    for (Eigen::Index column = 0; column < x.cols(); ++column) {
      for (Eigen::Index row = first; row < last; ++row) body(row, column);
    }
  });
}

Eigen::MatrixXd ordered(const Eigen::MatrixXd& x, const Order& order) {
  Eigen::MatrixXd result(x.rows(), x.cols());
  for_each_entry(x, [&](Eigen::Index i, Eigen::Index k) { result(i, k) = x(order[i], k); });
  return result;
}

Eigen::MatrixXd unordered(const Eigen::MatrixXd& x, const Order& order) {
  Eigen::MatrixXd result(x.rows(), x.cols());
  for_each_entry(x, [&](Eigen::Index i, Eigen::Index k) { result(order[i], k) = x(i, k); });
  return result;
}

class Cholesky : public Eigen::CholmodDecomposition<Wide> {
 public:
  /// Asks for huge pages for the factor. With small ones, a substitution spends half its time on
  /// translating addresses.
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): it is called on this type
  void factorize(const Wide& matrix) {
    cholmod_factor& factor = *m_cholmodFactor;
    if (factor.is_super != 0 && factor.x == nullptr &&
        cholmod_l_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, &factor, &cholmod()) != 0)
      ask_for_huge_pages(factor.x, factor.xsize * sizeof(double));
    CholmodDecomposition::factorize(matrix);
  }

  /// CHOLMOD makes no panels of a small or very sparse factor.
  void copy_factors() {
    const cholmod_factor& factor = *m_cholmodFactor;
    if (factor.is_super == 0) return;
    const auto list = [](const void* start) { return static_cast<const SuiteSparse_long*>(start); };
    std::vector<Panel> panels;
    for (std::size_t k = 0; k < factor.nsuper; ++k) {
      const std::span rows(list(factor.s) + list(factor.pi)[k],
                           list(factor.s) + list(factor.pi)[k + 1]);
      panels.push_back({rows, static_cast<int>(list(factor.super)[k + 1] - list(factor.super)[k]),
                        static_cast<const double*>(factor.x) + list(factor.px)[k],
                        std::ssize(rows)});
    }
    lower_.emplace(panels);
    order_.assign(list(factor.Perm), list(factor.Perm) + factor.n);
  }

  [[nodiscard]] Eigen::MatrixXd substitute(const Eigen::MatrixXd& right_sides) const {
    if (!lower_) return solve(right_sides);
    Eigen::MatrixXd x = ordered(right_sides, order_);
    lower_->solve(x);
    lower_->solve_transposed(x);
    return unordered(x, order_);
  }

 private:
  std::optional<TriangularFactor> lower_;
  Order order_;
};

class Lu : public Eigen::UmfPackLU<Wide> {
 public:
  /// The copy takes about as much room as UMFPACK's own, which is then freed.
  void copy_factors() {
    lower_.reset();
    upper_.reset();
    SuiteSparse_long in_lower = 0;
    SuiteSparse_long in_upper = 0;
    SuiteSparse_long unused = 0;
    umfpack_dl_get_lunz(&in_lower, &in_upper, &unused, &unused, &unused, m_numeric);
    if (in_lower < least_entries * rows()) return;
    Order starts(rows() + 1);
    Order indices(std::max(in_lower, in_upper));
    std::vector<double> values(indices.size());
    row_order_.resize(rows());
    column_order_.resize(rows());
    scales_.resize(rows());
    SuiteSparse_long multiplies = 0;
    require(umfpack_dl_get_numeric(starts.data(), indices.data(), values.data(), nullptr, nullptr,
                                   nullptr, row_order_.data(), column_order_.data(), nullptr,
                                   &multiplies, scales_.data(), m_numeric));
    if (multiplies == 0) scales_ = scales_.cwiseInverse();
    lower_.emplace(starts, indices, values);
    require(umfpack_dl_get_numeric(nullptr, nullptr, nullptr, starts.data(), indices.data(),
                                   values.data(), nullptr, nullptr, nullptr, nullptr, nullptr,
                                   m_numeric));
    umfpack_dl_free_numeric(&m_numeric);
    upper_.emplace(starts, indices, values);
  }

  [[nodiscard]] Eigen::MatrixXd substitute(const Eigen::MatrixXd& right_sides) const {
    if (!lower_) return solve(right_sides);
    Eigen::MatrixXd x = ordered(scales_.asDiagonal() * right_sides, row_order_);
    lower_->solve(x);
    upper_->solve_transposed(x);
    return unordered(x, column_order_);
  }

 private:
  /// In a row of L, on average. With fewer, panels are too small to gain from.
  static constexpr int least_entries = 12;

  static void require(SuiteSparse_long status) {
    if (status != UMFPACK_OK) throw RunError("memory ran out while its factors were copied");
  }

  std::optional<TriangularFactor> lower_;
  std::optional<TriangularFactor> upper_;  // transposed
  Order row_order_;
  Order column_order_;
  Eigen::VectorXd scales_;  // by row of the matrix
};

}  // namespace

struct Factorisation::Solvers {
  Wide matrix;  // as factorised; UMFPACK keeps pointers into it
  Wide next;    // empty, unless the matrix has changed since
  Wide change;  // next - matrix
  Cholesky cholesky;
  Lu lu;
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

void Factorisation::set_next_matrix(const Sparse& matrix) {
  PW_ASSERT(matrix.rows() == std::ssize(fixed_) && matrix.cols() == matrix.rows());
  solvers_->next = matrix;
  solvers_->next.prune([&](Eigen::Index row, Eigen::Index column, double /*value*/) {
    return row == column || (!fixed_[row] && !fixed_[column]);
  });
  analysed_ = analysed_ && same_pattern(solvers_->next, solvers_->matrix);
  if (analysed_ && (solvers_->next.coeffs() == solvers_->matrix.coeffs()).all())
    Wide().swap(solvers_->next);
}

void Factorisation::factorise(Sparse& matrix) {
  set_next_matrix(matrix);
  Sparse().swap(matrix);
  if (solvers_->next.size() > 0) factorise_next();
}

void Factorisation::update(const Sparse& matrix) {
  set_next_matrix(matrix);
  if (count_ == 0) {
    if (std::ssize(entries_) == solvers_->next.nonZeros())
      std::ranges::copy(entries_, solvers_->next.valuePtr());
    factorise_next();
    if (!entries_.empty()) set_next_matrix(matrix);
  }
  if (!analysed_) factorise_next();
  if (solvers_->next.size() > 0) solvers_->change = solvers_->next - solvers_->matrix;
}

std::vector<double>& Factorisation::factorised_entries() {
  const Wide& matrix = solvers_->matrix;
  if (count_ > 0) entries_.assign(matrix.valuePtr(), matrix.valuePtr() + matrix.nonZeros());
  return entries_;
}

void Factorisation::factorise_next() {
  Wide& matrix = solvers_->matrix;
  matrix.swap(solvers_->next);
  Wide().swap(solvers_->next);

  constexpr Eigen::Index threaded_entries = 500'000;  // a larger matrix gets BLAS's threads
  const BlasThreads threads(matrix.nonZeros() > threaded_entries);
  const auto run = [&](auto& solver, const auto& succeeded) {
    if (!std::exchange(analysed_, true)) solver.analyzePattern(solvers_->matrix);
    if (succeeded()) solver.factorize(solvers_->matrix);
    if (count_ == 0) release_free_memory();
    if (succeeded() && solver.info() == Eigen::Success) return solver.copy_factors();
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

// The Neumann series (A + E)⁻¹ b = Σ (-A⁻¹ E)ᵏ A⁻¹ b. Term k must be at most 5¹⁻ᵏ of the solution,
// so that 20 terms reach rounding. Otherwise A + E is factorised.
Eigen::MatrixXd Factorisation::solve(const Eigen::MatrixXd& right_sides) {
  PW_ASSERT(count_ > 0);
  PW_ASSERT(right_sides.rows() == std::ssize(fixed_));
  // Relative to the largest entry of the solution, and near the rounding of a substitution.
  constexpr double negligible_term = 1e-13;
  Eigen::MatrixXd x = substitute(right_sides);
  if (solvers_->next.size() == 0) return x;
  const Eigen::ArrayXd scale = x.cwiseAbs().colwise().maxCoeff().transpose().array() + least_scale;
  Eigen::MatrixXd term = x;
  for (double allowed = 1;; allowed /= 5) {
    term = -substitute(solvers_->change * term);
    x += term;
    const double size =
        (term.cwiseAbs().colwise().maxCoeff().transpose().array() / scale).maxCoeff();
    if (size < negligible_term) return x;
    if (!(size <= allowed)) break;
  }
  factorise_next();
  return substitute(right_sides);
}

Eigen::MatrixXd Factorisation::substitute(const Eigen::MatrixXd& right_sides) const {
  if (symmetric_) return solvers_->cholesky.substitute(right_sides);
  return solvers_->lu.substitute(right_sides);
}

}  // namespace poreweave::fem
