// Iterative solvers against factorisations, and the choice between them.
#include "simulation/setup/mesh_cost.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

/// A sharp front in conductivities over four decades.
Case rough_ground(int dimension, double spacing) {
  Case given(R"(
    time = {end = 3, step = 0.5}
    species = {u.diffusivity = 1e-4, uniform = {diffusivity = 0.1, initial = 1}}
    boundary = {xmin = {head = 1, value = 1}, xmax.head = 0})");
  return given.slab("sand", "fem", dimension, 0, 2, spacing)
      .set("subdomain.sand.conductivity",
           "0.1 * 10^(2*sin(7*floor(4*x) + 3*floor(4*y)^2 + 5*floor(4*z)))")
      .set("subdomain.sand.dispersivity", "[0.02, 0.002]");
}

MeshCost cost_of(int dimension, const Point& cells, double steps) {
  const Problem problem = rough_ground(dimension, 1)
                              .set("time.end", steps / 2)
                              .set("species", "{u={diffusivity=0}}")
                              .problem();
  return mesh_cost(problem, *problem.subdomains[0].mesh(),
                   {tensor_type(dimension), Box{{}, cells}.volume(dimension), cells});
}

}  // namespace

TEST_CASE("iterations give the factorisations' answer, bounds and mass") {
  const auto [dimension, cells, order, spacing] =
      GENERATE(table<int, std::string, int, std::string>({{2, "quadrilaterals", 1, "0.03125"},
                                                          {2, "triangles", 2, "0.125"},
                                                          {2, "quadrilaterals", 1, "[0.25, 0.002]"},
                                                          {3, "hexahedra", 1, "[0.25, 0.25, 0.02]"},
                                                          {3, "tetrahedra", 1, "0.125"}}));
  CAPTURE(dimension, cells, order, spacing);
  Case given = rough_ground(dimension, 1)
                   .set("subdomain.sand.spacing", spacing)
                   .set("subdomain.sand.cells", cells)
                   .set("subdomain.sand.order", order);
  const auto both = [&] {
    return std::pair{solve(Case(given).set("subdomain.sand.solver", "direct")),
                     solve(Case(given).set("subdomain.sand.solver", "iterative"))};
  };
  const auto [factorised, iterated] = both();
  CHECK(factorised.subdomains[0].description.solver == "LU");
  CHECK_THAT(iterated.subdomains[0].description.solver, says("BiCGSTAB"));
  CHECK_THAT(iterated.fluid_rate(1), WithinRel(factorised.fluid_rate(1), 1e-8));
  // At such Courant numbers the limiter magnifies any change in single values, though not in sums.
  CHECK_THAT(iterated.balance().mass, WithinRel(factorised.balance().mass, 2e-3));
  CHECK(iterated.balance(0).run_min > (order == 1 ? -1e-8 : -2e-3));
  CHECK(iterated.balance(1).run_max - iterated.balance(1).run_min < 1e-6);
  CHECK(iterated.balance(0).mass_balance_error < 1e-9);

  given.set("subdomain.sand.stabilization", "supg").set("time", "{end=0.1, step=0.05}");
  const auto [plain, plainly_iterated] = both();
  CHECK(test::distance(plain, plainly_iterated) < 1e-6);
}

TEST_CASE("multigrid serves flat cells round an aquitard") {
  Case given = rough_ground(3, 1);
  given
      .set("subdomain.sand",
           "{method='fem', box={min=[0, 0, 0], max=[1000, 500, 30]}, spacing=[25, 25, 3], "
           "conductivity='abs(z - 10.5) < 1.5 ? 1e-8 : 3e-4'}")
      .set("well.pump", "{position=[510, 240], screen=[20, 28], rate=-0.01}")
      .set("time.end", 0.5);
  Simulation simulation(given.problem(), choose_backend("cpu"));
  REQUIRE(simulation.state().subdomains.meshes()[0].flow_solver.iterative);
  simulation.start();
  CHECK(!simulation.state().subdomains[0].flow->fell_back);
}

TEST_CASE("iterations serve a hybrid") {
  Case given = rough_ground(2, 0.0625)
                   .set("subdomain.sand.box.max", "[1.25, 1]")
                   .slab("east", "fem", 2, 1, 2, 0.05)
                   .set("subdomain.east.conductivity", 1)
                   .set("species.u.diffusivity", 0.05);
  const auto factorised = solve(given);
  CHECK(test::distance(solve(given.set("subdomain.sand.solver", "iterative")
                                 .set("subdomain.east.solver", "iterative")),
                       factorised) < 1e-5);
}

TEST_CASE("factors serve small meshes and long runs in 2D, and iterations large ones in 3D") {
  CHECK(!cost_of(3, {10, 10, 10}, 20).transport.iterative);
  CHECK(!cost_of(2, {300, 300}, 1000).transport.iterative);
  CHECK(cost_of(3, {64, 40, 40}, 20).transport.iterative);
  CHECK(cost_of(3, {64, 40, 40}, 20).flow.iterative);
  CHECK(cost_of(3, {100, 100, 100}, 20).memory < 4e9);
}
