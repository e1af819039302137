#include <omp.h>
#include <random>

#include "cpu/sparse/factorisation.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave::fem;

TEST_CASE(
    "factors solve for several species at once, with and without pivoting, to the same bits on any "
    "threads") {
  const std::string kind = GENERATE("symmetric", "dominant", "pivoted");
  CAPTURE(kind);
  constexpr int edge = 20;
  constexpr int size = edge * edge * edge;
  std::mt19937 random(1);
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
  Factorisation factors(kind == "symmetric", size, {});
  for (const double scale : {1.0, 3.0}) {
    std::vector<Eigen::MatrixXd> found;
    for (const int threads : {1, 2, 5}) {
      omp_set_num_threads(threads);
      if (Sparse scaled = scale * matrix; threads == 1) factors.factorise(scaled);
      found.push_back(factors.solve(matrix * expected));
      CHECK((found.back() == found[0]));
    }
    CHECK((scale * found[0] - expected).cwiseAbs().maxCoeff() < 1e-7);
  }
  omp_set_num_threads(before);
}

TEST_CASE("factors serve a nearby matrix to rounding, and are renewed for a distant one") {
  constexpr int size = 200;
  const auto advected = [](double courant) {
    SparseBuilder entries;
    for (int row = 0; row < size; ++row) {
      entries.add(row, row, 3);
      if (row > 0) entries.add(row, row - 1, -1 - courant);
      if (row + 1 < size) entries.add(row, row + 1, -1 + courant);
    }
    return entries.build(size, size);
  };
  Eigen::MatrixXd expected = Eigen::MatrixXd::Zero(size, 2);
  expected.col(0) = Eigen::VectorXd::LinSpaced(size, 0, 50).array().square().sin();
  Factorisation factors(false, size, {});
  for (const auto& [courant, count] :
       {std::pair(0.5, 1), {0.52, 1}, {0.45, 1}, {3.0, 2}, {3.0, 2}}) {
    factors.update(advected(courant));
    CHECK((factors.solve(advected(courant) * expected) - expected).cwiseAbs().maxCoeff() < 1e-14);
    CHECK(factors.count() == count);
  }
}
