#include <numbers>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;
using std::numbers::pi;

namespace {

/// A grain of radius 0.5 in the middle of a box, in a solute that its wall takes up at `k` u.
Case grain(int dimension, double spacing, double k, const std::string& more = "") {
  Case given = steady("1", 1, 1, 0.25);
  given.set("constants.k", k)
      .set("subdomain.pores", "{method='lbm', solid='x^2 + y^2 + z^2 < 0.25'}")
      .set("subdomain.pores.spacing", spacing);
  given.set("subdomain.pores.box",
            dimension == 2 ? "{min=[-1,-1], max=[1,1]}" : "{min=[-1,-1,-1], max=[1,1,1]}");
  return given.set("reaction", "[{equation='u ->', on='solid', rate='k*u'" + more + "}]");
}

double uptake(const Solution& found) {
  double rate = 0;
  for (const double side : found.balance().outward_rate) rate -= side;
  return rate;
}

}  // namespace

TEST_CASE("a round grain takes up what the closed form says, at any Damkohler number", "[large]") {
  const std::string stencil = GENERATE("D2Q5", "D2Q9", "D3Q7");
  const double k = GENERATE(0.01, 2.0, 1e6);
  CAPTURE(stencil, k);
  const int dimension = dimension_of(stencil);
  // The steady field is u = wall + slope × shape(r), with u = 1 at r = 1.
  const double slope = dimension == 2 ? 1 / (2 / k + std::log(2)) : 1 / (4 / k + 1);
  const std::string field =
      dimension == 2 ? "1 + slope*log(x^2 + y^2)/2" : "1 + slope*(1 - 1/sqrt(x^2 + y^2 + z^2))";
  Case given = grain(dimension, dimension == 2 ? 1.0 / 31 : 1.0 / 21, k);
  given.set("constants.slope", slope)
      .set("species.u.initial", field)
      .sides(dimension, value_of(field))
      .set("subdomain.pores.lattice", stencil);
  const Solution found = solve(given.set("time", "{end=0.3, step=0.05}"));
  CHECK_THAT(uptake(found), WithinRel((dimension == 2 ? 2 : 4) * pi * slope, 0.02));
  // The area of a round grain of the staircase's volume.
  const double volume = found.last.solids[0]->volume;
  CHECK_THAT(
      found.last.solids[0]->wall_area,
      WithinRel(dimension == 2 ? std::sqrt(4 * pi * volume) : std::cbrt(36 * pi * volume * volume),
                0.01));
  CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("a law that is not linear holds at a flat wall") {
  // The flux (1 - w) / 0.95 through the fluid is 3 w² at the wall.
  const double wall = (std::sqrt(1 + 4 * 2.85) - 1) / (2 * 2.85);
  Case given = steady("1", 1, 10, 2)
                   .slab("pores", "lbm", 1, 0, 2, 0.1)
                   .set("subdomain.pores.solid", "x > 0.95")
                   .set("boundary.xmin", value_of("1"));
  CHECK_THAT(uptake(solve(given.set("reaction", "[{equation='u ->', on='solid', rate='3*u^2'}]"))),
             WithinRel(3 * wall * wall, 1e-6));
}

TEST_CASE("a grain shrinks or grows at its law's speed, and solid and solute are conserved",
          "[large]") {
  const double molar_volume = GENERATE(1.0, -1.0);
  const int dimension = GENERATE(2, 3);
  CAPTURE(molar_volume, dimension);
  Case given = grain(dimension, dimension == 2 ? 0.025 : 0.0625, 0.2, ", molar_volume='V'");
  given.set("constants.V", molar_volume)
      .set("reaction", "[{equation='-> u', on='solid', rate='k', molar_volume='V'}]")
      .set("species.u.diffusivity", 0.02);
  const double before =
      solve(Case(given).set("constants.k", 0).set("time.end", 0.25)).last.solids[0]->volume;
  const Solution found = solve(given.set("time.step", 0.025));
  const double volume = found.last.solids[0]->volume;
  const auto radius = [&](double of) {
    return dimension == 2 ? std::sqrt(of / pi) : std::cbrt(of * 3 / (4 * pi));
  };
  CHECK_THAT(radius(volume), WithinRel(radius(before) - 0.2 * molar_volume, 0.02));
  CHECK_THAT(molar_volume * (found.balance().mass - found.balance().initial_mass),
             WithinRel(before - volume, 1e-11));
  CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("a channel widens and clogs, and its flow follows the cube of the gap") {
  const double k = GENERATE(0.1, -0.1, -0.3);
  CAPTURE(k);
  Case given = steady("1", 0.01, 1, 0.02)
                   .slab("pores", "lbm", 2, 0, 0.2, 0.02)
                   .set("subdomain.pores.solid", "abs(y - 0.5) > 0.21")
                   .set("constants.k", k);
  given.set("flow.viscosity", 1)
      .set("flow.density", 1e-3)
      .set("boundary.xmin", "{type='inflow', value=1, pressure=1}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
  // So bulky a solid that the solute never runs out.
  const Solution found = solve(
      given.set("reaction", "[{equation='-> u', on='solid', rate='k/100', molar_volume=100}]"));
  const double gap = std::max(0.0, 0.42 + 2 * k);
  CHECK_THAT(found.fluid_rate(1),
             WithinAbs(gap * gap * gap / 12 / 0.2, 1e-12 + 0.01 * gap * gap * gap));
  CHECK(found.flow_solves > 4);
  CHECK(found.balance().mass_balance_error < 1e-11);
}

TEST_CASE("the mass balance closes as a grain dissolves between two meshes, in a solved flow") {
  Case given = steady("1", 0.02, 2, 0.1);
  given.slab("soil", "fem", 2, 0, 2, 0.1, 0.6)
      .slab("pores", "lbm", 2, 0.6, 1.4, 0.04, 0.6)
      .set("subdomain.soil.permeability", 0.01);
  given.set("subdomain.pores.solid", "(x - 1)^2 + (y - 0.3)^2 < 0.01")
      .set("flow", "{viscosity=1, density=1, tolerance=1e-4}");
  given.set("boundary.xmin", "{type='inflow', value=1, velocity=[0.3, 0]}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
  const Solution found =
      solve(given.set("reaction", "[{equation='u ->', on='solid', rate='u', molar_volume=0.4}]"));
  CHECK(found.last.solids[0]->wall_area == 0);
  CHECK(found.balance().mass_balance_error < 1e-11);
  CHECK_THAT(found.fluid_rate(1), WithinRel(0.18, 1e-8));
}
