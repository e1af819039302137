#include <fmt/format.h>

#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

Case flood(double outlet_pressure = 0) {
  Case given(
      "time = {end = 0.01, step = 0.01}\nspecies.u.diffusivity = 0.1\nflow = {viscosity = 2, "
      "density = 1e-3}");
  return given.set("boundary.xmin", "{type='inflow', value=1, flow_rate=0.5}")
      .set("boundary.xmax", fmt::format("{{type='outflow', pressure={}}}", outlet_pressure));
}

Case channel() { return flood().slab("pores", "lbm", 2, 0, 2, 1.0 / 16); }

}  // namespace

TEST_CASE("a flow rate into layers finds their one pressure") {
  const double level = GENERATE(0.0, 1e5);
  const auto found = solve(flood(level)
                               .slab("soil", "fem", 2, 0, 2, 0.25)
                               .set("subdomain.soil.permeability", "'1 + 8*(y > 0.5)'"));
  CHECK_THAT(found.fluid_rate(0), WithinRel(-0.5, 1e-9));
  CHECK_THAT(found.last.boundaries[0].pressure.value() - level, WithinRel(0.5 * 2 * 2 / 5, 1e-8));
}

TEST_CASE("a flow rate may be nothing, or need next to nothing of the outlet's pressure") {
  const double rate = GENERATE(0.0, 1e-5);
  const std::string method = GENERATE("fem", "lbm");
  Case given = flood(1e5).slab("soil", method, 2, 0, 2, 0.25).set("boundary.xmin.flow_rate", rate);
  if (method == "fem") given.set("subdomain.soil.permeability", 1);
  CHECK_THAT(solve(given).fluid_rate(0), WithinAbs(-rate, 1e-9));
}

TEST_CASE("several flow rates are met at once, across an interface") {
  const auto found = solve(channel()
                               .slab("soil", "fem", 2, 1.5, 4, 0.125)
                               .set("subdomain.soil.permeability", 0.05)
                               .set("boundary.ymax", "{type='outflow', flow_rate=-0.2}"));
  CHECK_THAT(found.fluid_rate(0), WithinRel(-0.5, 1e-9));
  CHECK_THAT(found.fluid_rate(3), WithinRel(0.2, 1e-9));
  CHECK_THAT(found.fluid_rate(1), WithinRel(0.3, 1e-8));
}

TEST_CASE("the equations go by the Reynolds number, unless they are named") {
  const auto past_a_grain = [](double density, const std::string& equations) {
    return solve(channel()
                     .set("subdomain.pores.solid", "'(x - 0.7)^2 + (y - 0.5)^2 < 0.04'")
                     .set("flow.density", density)
                     .set("flow.equations", equations));
  };
  const auto slow = past_a_grain(1, "auto");
  CHECK_FALSE(slow.last.regimes[0].inertia);
  CHECK(past_a_grain(1, "navier-stokes").last.regimes[0].inertia);
  const auto fast = past_a_grain(50, "auto");
  CHECK(fast.last.regimes[0].inertia);
  CHECK_THAT(fast.last.regimes[0].reynolds.value(),
             WithinRel(50 * slow.last.regimes[0].reynolds.value(), 1e-3));
  CHECK_THAT(fast.fluid_rate(0), WithinRel(-0.5, 1e-4));
  CHECK(fast.last.boundaries[0].pressure > 1.05 * slow.last.boundaries[0].pressure.value());
  const auto forced = past_a_grain(50, "stokes");
  CHECK_THAT(forced.last.boundaries[0].pressure.value(),
             WithinRel(slow.last.boundaries[0].pressure.value(), 1e-8));
  CHECK_THAT(test::warnings_of(forced), says("leaves out inertia"));
}

TEST_CASE("a boundary's concentration is that of the water that leaves") {
  // Fluid enters through the lower third of xmin, and leaves through the rest.
  const auto found =
      solve(Case("time = {end = 0.01, step = 0.01}\nspecies.u = {diffusivity = 0, initial = 3}")
                .slab("soil", "fem", 2, 0, 1, 1.0 / 12)
                .flow(2, {"1/3 - y", "0"})
                .set("boundary.xmin", "{type='inflow', value=2.9}")
                .set("boundary.xmax", "{type='inflow', value=3}"));
  CHECK_THAT(found.last.boundaries[0].concentrations[0], WithinAbs(3, 2e-3));
  CHECK(found.last.boundaries[2].concentrations.empty());
}

TEST_CASE("a flow rate that cannot be is refused") {
  const auto refusal = [](const std::string& key, const std::string& value) {
    return test::refusal(channel().set(key, value));
  };
  CHECK_THAT(refusal("boundary.xmin.pressure", "1"), says("only one of"));
  CHECK_THAT(refusal("boundary.xmin.flow_rate", "'y'"), says("one number"));
  CHECK_THAT(refusal("boundary.xmin.flow_rate", "'1 mL/min'"), says("m2/s"));
  CHECK_THAT(refusal("boundary.xmax", "{type='outflow', flow_rate=-0.5}"),
             says("needs a pressure"));
}
