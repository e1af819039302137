#include <map>

#include "core/problem/problem.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A sharp front passes two chambers, and a narrow throat between them.
Case throat(int dimension) {
  Case given(R"(
    time = { end = 600, step = 300 }
    flow = { viscosity = 1, density = 1e-6 }
    species.u.diffusivity = 0.005
    boundary.xmin = { type = "inflow", value = 1 }
    boundary.xmax = { type = "outflow", pressure = 0 }
  )");
  return given.slab("pores", "lbm", dimension, 0, 30, 1, dimension == 2 ? 60 : 12)
      .set("subdomain.pores.solid", "abs(x - 12) < 1.5 && (abs(y - 6) > 1.5 || z > 2.5)")
      .set("boundary.xmin.velocity", dimension == 2 ? "[0.02, 0]" : "[0.02, 0, 0]");
}

struct Front {
  int substeps = 0;
  double fastest = 0;  // the speed of a link
  std::map<std::array<double, 3>, double> values;

  /// The root of the sum of squares, over the nodes of this one.
  [[nodiscard]] double distance(const Front& finer) const {
    double squares = 0;
    for (const auto& [place, value] : values)
      squares += std::pow(value - finer.values.at(place), 2);
    return std::sqrt(squares);
  }
};

Front front_of(Problem problem) {
  Simulation simulation(std::move(problem), choose_backend("cpu"));
  for (simulation.start(); !simulation.done();) simulation.advance();
  Front front{simulation.description(0).substeps,
              std::ranges::max(simulation.state().subdomains[0].flow->links.values)};
  auto&& fields = simulation.subdomains()[0]->fields();
  const std::vector<double> values = fields.get(0)();
  const std::vector<Point> places = fields.positions();
  for (std::size_t k = 0; k < values.size(); ++k)
    front.values[{places[k][0], places[k][1], places[k][2]}] = values[k];
  return front;
}

}  // namespace

TEST_CASE(
    "one fast throat does not set the substep, and the front keeps its bounds and its shape") {
  const int dimension = GENERATE(2, 3);
  CAPTURE(dimension);
  Case given = throat(dimension);
  const Solution found = solve(given);
  CHECK(found.balance().run_min > -1e-9);
  CHECK(found.balance().run_max < 1 + 1e-6);
  CHECK_THAT(warnings_of(found), !says("a substep is long"));

  const Front by_default = front_of(given.problem());
  // At a Courant number of 0.1 in the throat. The step is 300, and the spacing 1.
  const double substeps = std::ceil(by_default.fastest * 300 / 0.1);
  const Front careful = front_of(Case(given).set("subdomain.pores.substeps", substeps).problem());
  CHECK(careful.substeps > 2 * by_default.substeps);

  const Front fine = front_of(given.set("subdomain.pores.spacing", 0.5).problem());
  CHECK(by_default.distance(fine) < 1.2 * careful.distance(fine));
}

TEST_CASE("an even flow keeps a Courant number of 0.1") {
  Case given = throat(2).set("subdomain.pores.solid", "0");
  given.set("boundary.ymin.type", "periodic").set("boundary.xmin.velocity", "[0.0501, 0]");
  CHECK(front_of(given.problem()).substeps == 151);
}

TEST_CASE("a relaxation time that suits a tracer is warned of beside a reacting wall") {
  Case given = throat(2).set("species.u.diffusivity", 0.5).set("time.end", 40);
  given.set("time.step", 40).set("subdomain.pores.substeps", 30);  // τ = 2.5
  given.set("boundary.xmin.velocity", "[0.002, 0]");
  CHECK_THAT(warnings_of(solve(given)), !says("a substep is long"));
  given.set("reaction", "[{equation='u ->', on='solid', rate='u'}]");
  CHECK_THAT(warnings_of(solve(given)), says("a substep is long"));
}
