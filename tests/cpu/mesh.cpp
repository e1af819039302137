#include <numbers>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave::test;

TEST_CASE("elements of order p converge at order p + 1") {
  const auto [dimension, cells] = GENERATE(table<int, std::string>({{1, "intervals"},
                                                                    {2, "quadrilaterals"},
                                                                    {2, "triangles"},
                                                                    {3, "hexahedra"},
                                                                    {3, "tetrahedra"}}));
  const int order = GENERATE(range(1, 6));
  CAPTURE(cells, order);
  const std::vector<int> refinements =
      dimension < 3 || order < 4 ? std::vector{4, 8} : std::vector{2, 3};
  const double found =
      convergence_order(refinements, [&, dimension = dimension, cells = cells](int n) {
        // One long implicit step reaches the steady state. The wave's k2 and kv give its source.
        const std::string phase = "(2*x + 1.3*y + 0.9*z + 0.4)";
        Case given = travelling_wave(dimension);
        given.slab("soil", "fem", dimension, 0, 1, 1.0 / n)
            .set("subdomain.soil.cells", cells)
            .set("subdomain.soil.order", order)
            .set("subdomain.soil.theta", 1)
            .set("time", "{end=1e9, step=1e9}")
            .set("species.u.diffusivity", 1)
            .set("species.u.initial", "sin" + phase)
            .set("species.u.exact", "sin" + phase)
            .set("species.u.source", "k2*sin" + phase + " + kv*cos" + phase)
            .sides(dimension, value_of("sin" + phase));
        return solve(given).error();
      });
  CHECK(found > order + 0.6);
}

TEST_CASE("the theta method has order 2 at one half, and 1 at one") {
  const double theta = GENERATE(0.5, 1.0);
  const double order = convergence_order({40, 80, 160}, [&](int n) {
    Case given = travelling_wave(1);
    given.slab("soil", "fem", 1, 0, 1, 0.05)
        .set("subdomain.soil.order", 4)
        .set("subdomain.soil.theta", theta);
    return solve(given.set("time.end", 1).set("time.step", 1.0 / n)).error();
  });
  CHECK_THAT(order, WithinAbs(theta == 1 ? 1 : 2, 0.15));
}

TEST_CASE("SUPG is exact at the nodes of a boundary layer, where Galerkin rings") {
  Case given = steady("(exp(100*(x - 1)) - exp(-100)) / (1 - exp(-100))", 0.01, 1e12, 1e12);
  given.slab("soil", "fem", 1, 0, 1, 0.1).set("subdomain.soil.theta", 1).flow(1, {"1"});
  given.set("boundary.xmin", value_of("0")).set("boundary.xmax", value_of("1"));
  CHECK(solve(given.set("subdomain.soil.stabilization", "supg")).error() < 1e-10);
  CHECK(solve(given.set("subdomain.soil.stabilization", "auto")).balance().min > -1e-10);
  CHECK(solve(given.set("subdomain.soil.stabilization", "none")).balance().min < -0.3);
}

TEST_CASE("a plume moves at q / porosity, and spreads by formation factor and dispersivities") {
  // Along the flow D_e / porosity is (0.004/2 + 0.05*0.1)/0.25 = 0.028; across, 0.012.
  const std::string plume =
      "exp(-(0.6*x + 0.8*y - 1 - 0.4*t)^2 / (0.112*(t + 0.5)) - (0.8*x - 0.6*y - 0.2)^2 / "
      "(0.048*(t + 0.5))) / (2*t + 1)";
  Case given = steady(plume, 0.004, 1, 0.02);
  given.slab("soil", "fem", 2, 0, 2, 0.08, 2)
      .set("subdomain.soil.order", 3)
      .set("subdomain.soil.porosity", 0.25)
      .set("subdomain.soil.formation_factor", 2)
      .set("subdomain.soil.dispersivity", "[0.05, 0.01]")
      .flow(2, {"0.06", "0.08"})
      .sides(2, value_of(plume));
  CHECK(solve(given).error() < 5e-4);
}

TEST_CASE("a matrix is factorised once, for all species that share it, unless it changes") {
  Case given = steady("x", 1, 1, 0.1);
  given.slab("soil", "fem", 2, 0, 1, 0.25).set("species.v", "{diffusivity=1, source='t'}");
  const auto count = [&] { return solve(given).subdomains[0].description.factorisations; };
  CHECK(count() == 1);
  given.set("species.w.diffusivity", 2);
  CHECK(count() == 2);
  given.set("species.w.diffusivity", "t < 0.5 ? 2 : 3");
  CHECK(count() == 3);
}

TEST_CASE("regions of a Gmsh mesh conduct in series, through its named boundaries") {
  const std::string file = GENERATE("2.2_text", "2.2_binary", "4.1_text", "4.1_binary");
  Case given = steady("x < 1 ? 1 - 0.2*x : 1.6 - 0.8*x", 1, 1e9, 1e9);
  given.set("species.u.initial", 0)
      .set("subdomain.soil", "{method='fem', theta=1, order=2, mesh='layers_" + file + ".msh'}")
      .set("subdomain.soil.formation_factor", "{sand=1, clay=4}")
      .set("subdomain.soil.porosity", "{sand=0.5, clay=0.25}")
      .set("boundary.inlet", value_of("1"))
      .set("boundary.outlet", value_of("0"));
  const Solution found = solve(given);
  CHECK(found.error() < 1e-8);
  CHECK_THAT(found.balance().mass, WithinRel(0.5 * 0.9 + 0.25 * 0.4, 1e-8));
  CHECK_THAT(found.balance().outward_rate.back(), WithinRel(0.2, 1e-8));
}

TEST_CASE("a region needs a value unless a lattice's hole removes it") {
  Case given =
      steady("1", 1, 1, 1).set("subdomain.soil", "{method='fem', mesh='layers_4.1_text.msh'}");
  given.set("subdomain.soil.porosity", "{sand=0.5}");
  CHECK_THAT(refusal(given), says("it has no value for region"));
  given.slab("pores", "lbm", 2, 0.5, 2, 0.05).set("coupling.overlap", 0.2);
  CHECK(solve(given).error() < 1e-12);
}

TEST_CASE("curved cells keep the order on a ring") {
  const auto error = [](const std::string& file) {
    Case given = steady("log(x^2 + y^2) / 2", 1, 1e9, 1e9);
    given.set("subdomain.soil", "{method='fem', theta=1, order=2, mesh='" + file + "'}")
        .set("boundary.well", "{type='flux', value=1}")
        .set("boundary.rim", value_of("log(2)"));
    return solve(given).error();
  };
  CHECK(error("ring.msh") < 5e-3);
  CHECK(error("ring_quad8.msh") < 5e-3);
  CHECK(error("ring_fine.msh") < error("ring.msh") / 5);
}

TEST_CASE("inflow and outflow give Danckwerts' steady state, in a mesh and in a lattice") {
  // With v = D = s = 1 and clean water coming in: u = x + 1 - exp(x - 1).
  const std::string method = GENERATE("fem", "lbm");
  const int dimension = GENERATE(1, 2);
  CAPTURE(method, dimension);
  const double order = convergence_order({10, 20, 40}, [&](int n) {
    Case given = steady("x + 4 - exp(x - 1)", 1, 2, 0.1);
    given.slab("part", method, dimension, 0, 1, 1.0 / n, 0.2)
        .set("species.u.source", 1)
        .flow(dimension, {"1", "0"})
        .set("boundary.xmin", "{type='inflow', value=3}")
        .set("boundary.xmax.type", "outflow");
    const Solution found = solve(given);
    CHECK(found.balance().mass_balance_error < 1e-12);
    CHECK_THAT(found.balance().outward_rate[0], WithinRel(dimension == 1 ? -3 : -0.6, 1e-12));
    return found.error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("a wave goes round a periodic domain, in a mesh and in a lattice") {
  const std::string method = GENERATE("fem", "lbm");
  const double order = convergence_order({16, 32}, [&](int n) {
    Case given = steady("exp(-0.16*pi^2*t) * sin(2*pi*(x + y - 0.75*t))", 0.02, 1, 1.0 / n);
    given.slab("part", method, 2, 0, 1, 1.0 / n)
        .flow(2, {"0.5", "0.25"})
        .sides(2, "{type='periodic'}");
    given.set("subdomain.part." + std::string(method == "fem" ? "stabilization" : "lattice"),
              method == "fem" ? "none" : "D2Q9");
    if (method == "lbm") given.set("subdomain.part.substeps", n / 2);
    return solve(given).error();
  });
  CHECK(order > 1.8);
}
