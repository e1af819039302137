#include <omp.h>
#include <random>

#include "core/grid/slabs.hpp"
#include "numerics/linalg/bicgstab.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"
#include "numerics/linalg/conjugate_residuals.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"
#include "numerics/linalg/laplace_solver.hpp"
#include "numerics/voxel/pore_graph.hpp"
#include "simulation/compute_backend.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

namespace {

/// A cube of random grains two voxels wide, held at zero on its side xmin.
GraphLaplacian rock(int edge, double porosity) {
  auto grid = std::make_shared<Grid>();
  grid->dimension = 3;
  grid->size = {edge, edge, edge};
  grid->voxels = true;
  allocate_slab(*grid);
  std::mt19937 random(edge);
  std::vector<bool> open(product(grid->size));
  std::generate(open.begin(), open.end(),
                [&] { return std::bernoulli_distribution(porosity)(random); });
  for_each_index(grid->size, [&](const Index3& site) {
    grid->set_pore(site, open[flatten({site[0] / 2, site[1] / 2, site[2] / 2}, grid->size)]);
  });
  const Topology topology(grid, StencilName::d3q7, {});
  std::vector<double> diagonal(topology.nodes());
  topology.for_each_node(
      [&](int node, const Index3& site) { diagonal[node] = site[0] == 0 ? 2 : 0; });
  return pore_laplacian(topology, std::move(diagonal));
}

/// A random x, and A x written out.
std::pair<std::vector<double>, std::vector<double>> manufactured(const GraphLaplacian& matrix) {
  std::mt19937 random(1);
  std::vector<double> x(matrix.size());
  for (double& value : x) value = std::uniform_real_distribution(0.0, 1.0)(random);
  std::vector<double> b(x.size());
  for (std::size_t row = 0; row < x.size(); ++row) {
    b[row] = matrix.diagonal[row] * x[row];
    for (std::size_t k = matrix.first[row]; k < matrix.first[row + 1]; ++k)
      b[row] += matrix.weights[k] * (x[row] - x[matrix.neighbours[k]]);
  }
  return {x, b};
}

double gap(const std::vector<double>& a, const std::vector<double>& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) sum += std::pow(a[k] - b[k], 2);
  return std::sqrt(sum / static_cast<double>(a.size()));
}

/// Takes the indices of a pass in the opposite order, as a device may.
struct ReversedBackend : HostBackend {
  template <class Pass>
  static void for_each(std::size_t count, const Pass& pass, std::size_t /*threaded_from*/) {
    while (count > 0) pass(--count);
  }
};

/// diag(1, 2, .., distinct, 1, 2, ..), with no preconditioner.
struct Diagonal {
  using Value = double;

  std::size_t distinct;

  static std::size_t rows() { return 100; }
  static std::size_t size() { return rows(); }
  void multiply(const double* x, double* y) const {
    for (std::size_t k = 0; k < rows(); ++k) y[k] = static_cast<double>(1 + k % distinct) * x[k];
  }
  static void precondition(const double* r, double* z) { std::copy_n(r, rows(), z); }
  static double dot(const double* a, const double* b) { return HostBackend::dot(rows(), a, b); }
};

static_assert(VectorBackend<HostBackend> && !VectorBackend<Diagonal>);
static_assert(KrylovOperator<Diagonal> && !KrylovOperator<LaplaceMultigrid<HostBackend>>);

}  // namespace

TEST_CASE("each Krylov method takes as many iterations as there are distinct eigenvalues") {
  const int distinct = GENERATE(1, 3, 7);
  const auto method =
      GENERATE(&conjugate_gradients<HostBackend, Diagonal>,
               &conjugate_residuals<HostBackend, Diagonal>, &bicgstab<HostBackend, Diagonal>);
  HostBackend backend;
  Diagonal matrix{static_cast<std::size_t>(distinct)};
  const std::vector<double> b(100, 1);
  const auto solve = [&](std::vector<double>& x, int most) {
    return method(backend, matrix, b.data(), x.data(), {1e-10, most, 10});
  };
  std::vector<double> x(100);
  CHECK(!solve(x, distinct - 1).converged);
  x.assign(100, 0);
  CHECK(solve(x, 50).iterations == distinct);
  CHECK_THAT(x[distinct - 1], WithinRel(1.0 / distinct, 1e-10));
  CHECK(solve(x, 50).iterations == 0);
}

TEST_CASE("multigrid's iterations hardly grow with the grid, in open fluid or near percolation") {
  const auto [porosity, most] = GENERATE(table<double, int>({{1.0, 16}, {0.6, 19}, {0.35, 31}}));
  const int edge = GENERATE(16, 32, 64);
  CAPTURE(porosity, edge);
  const GraphLaplacian matrix = rock(edge, porosity);
  const auto [expected, b] = manufactured(matrix);
  std::vector<double> x;
  const int iterations =
      LaplaceSolver(matrix, test::tested_backend().engines.laplace)
          .solve(b, x, 1e-10 * gap(b, std::vector<double>(b.size())) * std::sqrt(b.size()));
  CHECK(iterations <= most);
  CHECK(gap(x, expected) < 1e-7);
}

TEST_CASE("the solution has the same bits on any threads and in any order of a pass") {
  const GraphLaplacian matrix = rock(44, 0.6);
  const std::vector<double> b = manufactured(matrix).second;
  const int before = omp_get_max_threads();
  omp_set_num_threads(3);
  std::vector<double> threaded;
  LaplaceSolver(matrix).solve(b, threaded, 1e-4);
  omp_set_num_threads(before);

  ReversedBackend backend;
  LaplaceMultigrid multigrid(backend, matrix);
  std::vector<double> x(b.size());
  Preconditioned system{multigrid.matrix(),
                        [&](const double* r, double* z) { multigrid.precondition(r, z); }};
  CHECK(conjugate_gradients(backend, system, b.data(), x.data(), {1e-4, 50}).converged);
  CHECK((x == threaded));
}

TEST_CASE("a right side that is not finite fails the solve") {
  const GraphLaplacian matrix = rock(8, 1);
  std::vector<double> x;
  CHECK_THROWS_WITH(LaplaceSolver(matrix).solve(std::vector<double>(matrix.size(), NAN), x, 1),
                    says("did not converge"));
}
