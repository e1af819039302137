// Cases that leave their bounds unless the schemes keep them, and what a run says when they do.

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

void check_within(const SpeciesBalance& balance, double low, double high, double slack = 1e-6) {
  CHECK(balance.run_min >= low - slack);
  CHECK(balance.run_max <= high + slack);
  CHECK(balance.mass_balance_error < 1e-10);
}

Case aquifer(const std::string& permeability) {
  return Case(R"(
    time = { end = "1500 d", step = "25 d" }
    species.front.diffusivity = 1e-9
    species.uniform = { diffusivity = 1e-9, initial = 1 }
    flow.viscosity = 1e-3
    boundary.xmin = { type = "inflow", value = 1, pressure = 1e4 }
    boundary.xmax = { type = "outflow", pressure = 0 }
    [subdomain.soil]
    method = "fem"
    box = { min = [0, 0], max = [30, 8] }
    spacing = [1, 0.5]
    porosity = 0.25
    dispersivity = [0.5, 0.05]
  )")
      .set("subdomain.soil.permeability", "'" + permeability + "'");
}

const std::string rough_ground =
    "1e-11 * 10^(2*sin(12.9*floor(x) + 78.2*floor(2*y) + floor(x)*floor(2*y)))";

Case column(double diffusivity, double speed, const std::string& method = "fem") {
  Case given;
  given.slab("column", method, 1, 0, 1, 0.01)
      .set("species.u.diffusivity", diffusivity)
      .set("time", "{end=0.75, step=0.05}")
      .flow(1, {std::to_string(speed)})
      .set("boundary.xmax.type", "outflow");
  return given;
}

/// A square of 1 in a periodic, oblique flow.
Case patch(const std::string& stencil, double cell_peclet) {
  const int dimension = dimension_of(stencil);
  Case given = steady("abs(x - 0.5) < 0.2 && y < 0.4 && z < 0.4", 0.05 / cell_peclet, 0.5, 0.05);
  given.slab("pores", "lbm", dimension, 0, 1, 0.05)
      .set("subdomain.pores.lattice", stencil)
      .flow(dimension, {"0.8", "0.6", "0.1"})
      .sides(dimension, "{type='periodic'}");
  return given;
}

}  // namespace

TEST_CASE("a tracer in ground of four decades stays within its bounds, at any step and order") {
  const auto [cells, order, step] =
      GENERATE(table<std::string, int, std::string>({{"quadrilaterals", 1, "25 d"},
                                                     {"triangles", 1, "500 d"},
                                                     {"triangles", 2, "25 d"},
                                                     {"quadrilaterals", 4, "100 d"}}));
  CAPTURE(cells, order, step);
  const Solution found = solve(aquifer(rough_ground)
                                   .set("subdomain.soil.cells", cells)
                                   .set("subdomain.soil.order", order)
                                   .set("time.step", step));
  check_within(found.balance(0), 0, 1, order == 1 ? 1e-6 : 0.02);
  check_within(found.balance(1), 1, 1, 1e-7);
  CHECK(found.balance(0).mass > 0.9 * found.balance(1).mass);  // it has been flushed
  CHECK_THAT(warnings_of(found), !says("bounds"));
}

TEST_CASE("a front beside a tight layer stays above zero") {
  const Case layers = aquifer("y < 4 ? 1e-11 : 1e-15").set("time", "{end='40 d', step='1 d'}");
  check_within(solve(layers).balance(), 0, 1);
  const Solution unlimited = solve(Case(layers).set("subdomain.soil.stabilization", "supg"));
  CHECK(unlimited.balance().run_min < -0.05);
  CHECK_THAT(warnings_of(unlimited),
             says("species \"front\" leaves its bounds, 0 to 1: it is -0.") && says("by t = ") &&
                 says("stabilization = \"auto\""));
}

TEST_CASE("growth without bound fails the run") {
  CHECK_THROWS_WITH(
      solve(column(1, 0).set("species.u.initial", "x < 0.5").set("subdomain.column.theta", 0)),
      says("species \"u\" grows without bound") && says("raise theta"));
}

TEST_CASE("fluid that enters through an outflow carries its value") {
  Case given = aquifer("1e-11").set("boundary.ymax", "{type='outflow', pressure=5e3}");
  const Solution unstated = solve(given);
  check_within(unstated.balance(1), 0, 1);
  CHECK(unstated.balance(1).min < 0.01);
  CHECK_THAT(warnings_of(unstated),
             says("fluid enters through this outflow") && says("concentration of 0"));
  const Solution stated = solve(given.set("boundary.ymax.value", 1));
  check_within(stated.balance(1), 1, 1, 1e-9);
  CHECK_THAT(warnings_of(stated), !says("outflow"));
}

TEST_CASE("a lattice's outflow does so too") {
  const Solution found = solve(column(0.01, -1, "lbm")
                                   .set("species.u.initial", 1)
                                   .set("boundary.xmin.type", "outflow")
                                   .set("boundary.xmax.value", 0.25));
  check_within(found.balance(), 0.25, 1);
  CHECK_THAT(found.balance().outward_total[1], WithinRel(-0.25 * 0.75, 1e-9));
}

TEST_CASE("a front at a Courant number of 5 does not overshoot") {
  check_within(solve(column(0.005, 1).set("boundary.xmin", "{type='inflow', value=1}")).balance(),
               0, 1);
}

TEST_CASE("a value that is switched off does not ring") {
  Case given = column(0.1, 0.1)
                   .set("boundary.xmin", value_of("t < 0.25"))
                   .set("output.probes.near", "[0.01]");
  double last = 1;
  for (const double end : {0.3, 0.35, 0.4, 0.45, 0.75}) {
    const Solution found = solve(given.set("time.end", end));
    CHECK(found.last.probes[0][0] < last);
    CHECK((last = found.last.probes[0][0]) > 0);
  }
  CHECK_THAT(solve(given).balance().mass,
             WithinRel(solve(Case(given).set("time.step", 0.0005)).balance().mass, 0.005));
}

TEST_CASE("a lattice keeps its bounds at any cell Peclet number", "[large]") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const double peclet = GENERATE(1.5, 10, 1000);
  const std::string collision = GENERATE("trt", "bgk");
  CAPTURE(stencil, peclet, collision);
  Case given = patch(stencil, peclet).set("subdomain.pores.collision", collision);
  check_within(solve(given).balance(), 0, 1, 1e-9);
  if (peclet == 1000)
    CHECK(solve(given.set("subdomain.pores.stabilization", "none")).balance().run_min < -0.05);
}

TEST_CASE("a sharp front crosses an overlap within its bounds") {
  const double diffusivity = GENERATE(5e-4, 0.02);
  Case given = steady("abs(x - 0.3) < 0.1", diffusivity, 0.4, 0.02);
  given.slab("soil", "fem", 2, 0, 1, 0.05)
      .flow(2, {"0.8", "0.6"})
      .sides(2, "{type='inflow', value=0}")
      .set("boundary.xmin.value", 1)
      .set("subdomain.pores", "{method='lbm', spacing=0.02, box={min=[0.3, 0.3], max=[0.7, 0.7]}}");
  check_within(solve(given).balance(), 0, 1);
}

TEST_CASE("a lattice that is monotone by itself runs no limiter") {
  CHECK_THAT(solve(patch("D2Q5", 1.5)).subdomains[0].description.scheme, !says("limited"));
  CHECK_THAT(solve(patch("D2Q5", 3)).subdomains[0].description.scheme, says("limited"));
}

TEST_CASE("species that react are limited together, and keep their invariant") {
  const std::string method = GENERATE("fem", "lbm");
  const std::string rate = GENERATE("instant", "20*A*B");
  CAPTURE(method, rate);
  Case given(R"(
    time = { end = 0.4, step = 0.05 }
    species.A = { diffusivity = 1e-4, initial = "abs(x - 0.5) < 0.2 && y < 0.4" }
    species.B = { diffusivity = 1e-4, initial = "abs(x - 0.5) >= 0.2 || y >= 0.4" }
    species.C.diffusivity = 1e-4
  )");
  given.slab("box", method, 2, 0, 1, 0.05)
      .flow(2, {"0.8", "0.6"})
      .sides(2, "{type='periodic'}")
      .set("reaction", "[{equation='A + B -> C', rate='" + rate + "'}]");
  const Solution found = solve(given);
  for (const SpeciesBalance& balance : found.last.balances) check_within(balance, 0, 1);
  double drift = 0;
  for (std::size_t k = 0; k < found.fields[0].size(); ++k)
    drift = std::max(
        drift, std::abs(found.fields[0][k] + found.fields[1][k] + 2 * found.fields[2][k] - 1));
  CHECK(drift < 1e-8);
  CHECK(found.balance(2).max > 0.2);
}

TEST_CASE("a given velocity that does not conserve the fluid is warned of, and not limited") {
  Case given = patch("D2Q5", 1).set("species.u.initial", 1);
  CHECK(solve(given).warnings.empty());
  CHECK(solve(Case(given)
                  .flow(2, {"sin(2*pi*x)*cos(2*pi*y)/2", "-cos(2*pi*x)*sin(2*pi*y)/2"})
                  .set("species.u.initial", "x"))
            .warnings.empty());
  const Solution grain =
      solve(Case(given).set("subdomain.pores.solid", "(x - 0.5)^2 + (y - 0.5)^2 < 0.04"));
  CHECK_THAT(warnings_of(grain), says("runs into solid") && !says("bounds"));
  CHECK(grain.balance().max > 2);
  const std::string method = GENERATE("fem", "lbm");
  const Solution squeezed = solve(column(0.01, 1, method)
                                      .set("species.u.initial", 1)
                                      .flow(1, {"x < 0.5 ? 2 : 1"})
                                      .set("boundary.xmin", "{type='inflow', value=1}"));
  CHECK_THAT(warnings_of(squeezed), says("has divergence"));
  CHECK(squeezed.balance().max > 1.9);
}
