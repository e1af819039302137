#include <random>

#include "core/geometry/region.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

namespace {

Point random_point(std::mt19937& random, int dimension, double from, double to) {
  Point point;
  for (int axis = 0; axis < dimension; ++axis)
    point[axis] = std::uniform_real_distribution(from, to)(random);
  return point;
}

Region unit_region(int dimension, bool simplices) {
  return Region(std::make_shared<Mesh>(
      box_mesh({{}, diagonal(dimension, 1)}, {3, dimension > 1 ? 4 : 1, dimension > 2 ? 2 : 1},
               simplices ? simplex_type(dimension) : tensor_type(dimension))));
}

}  // namespace

TEST_CASE("a point is found in the cell that maps to it") {
  const int dimension = GENERATE(1, 2, 3);
  const Region region = unit_region(dimension, GENERATE(false, true));
  std::mt19937 random(2);
  for (int interface_only = 0; interface_only < 100; ++interface_only) {
    const Point x = random_point(random, dimension, -0.2, 1.2);
    const auto found = region.locate(x, 1e-12);
    REQUIRE(found.has_value() == region.bounds().contains(x));
    if (found) CHECK(norm(region.mesh().map(found->cell, found->reference).x - x) < 1e-13);
  }
}

TEST_CASE("cutting a box by a mesh's cells keeps the volume that they share") {
  const int dimension = GENERATE(1, 2, 3);
  const Region region = unit_region(dimension, GENERATE(false, true));
  std::mt19937 random(3);
  for (int interface_only = 0; interface_only < 20; ++interface_only) {
    const Box box{random_point(random, dimension, -0.5, 0.4),
                  random_point(random, dimension, 0.5, 1.5)};
    std::vector<Simplex> pieces;
    for (const Simplex& simplex : split(box)) region.cut_by_cells(simplex, pieces);
    CHECK_THAT(total_measure(pieces),
               WithinAbs(box.within(region.bounds()).volume(dimension), 1e-12));
  }
}

TEST_CASE("a Lagrange basis reproduces polynomials of its order") {
  const auto type = static_cast<CellType>(GENERATE(range(1, cell_types)));
  const int dimension = reference_cell(type).dimension;
  const int order = GENERATE(range(1, 6));
  const auto polynomial = [&](const Point& x) {
    return std::pow(0.3 + dot({1, -0.7, 0.4}, x), order);
  };
  const LagrangeBasis& basis = lagrange_basis(type, order);
  std::mt19937 random(4);
  const Point x = random_point(random, dimension, 0, 0.33);
  std::vector<double> values(basis.size());
  std::vector<Point> gradients(basis.size());
  basis.evaluate(x, values, gradients);
  double sum = 0;
  Point slope;
  for (std::size_t k = 0; k < values.size(); ++k) {
    sum += values[k] * polynomial(basis.nodes()[k]);
    slope += polynomial(basis.nodes()[k]) * gradients[k];
  }
  CHECK_THAT(sum, WithinAbs(polynomial(x), 1e-12));
  for (int axis = 0; axis < dimension; ++axis)
    CHECK_THAT(
        slope[axis],
        WithinAbs((polynomial(x + along(axis, 1e-6)) - polynomial(x - along(axis, 1e-6))) / 2e-6,
                  1e-8));
}
