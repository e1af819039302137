#include <omp.h>
#include <random>

#include "cpu/fem/factorisation.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave::fem;

TEST_CASE("factors solve for several species at once, on any threads, with and without pivoting") {
  const std::string kind = GENERATE("symmetric", "dominant", "pivoted");
  const int threads = GENERATE(1, 2, 5);
  CAPTURE(kind, threads);
  constexpr int edge = 20;
  constexpr int size = edge * edge * edge;
  std::mt19937 random(threads);
  std::uniform_real_distribution<double> draw(-1, 1);
  SparseBuilder entries;
  for (int row = 0; row < size; ++row) {
    entries.add(row, row, kind == "pivoted" && row % 7 == 0 ? 1e-9 : 7);
    for (const int pitch : {1, edge, edge * edge}) {
      if (row / pitch % edge == 0) continue;
      const double value = draw(random);
      entries.add(row, row - pitch, value);
      entries.add(row - pitch, row, kind == "symmetric" ? value : draw(random));
    }
  }
  const Sparse matrix = entries.build(size, size);
  const Eigen::MatrixXd expected =
      Eigen::MatrixXd::NullaryExpr(size, 3, [&] { return draw(random); });

  const int before = omp_get_max_threads();
  omp_set_num_threads(threads);
  Factorisation factors(kind == "symmetric", size, {});
  for (const double scale : {1.0, 3.0}) {
    factors.factorise(scale * matrix);
    CHECK((scale * factors.solve(matrix * expected) - expected).cwiseAbs().maxCoeff() < 1e-7);
  }
  omp_set_num_threads(before);
}
