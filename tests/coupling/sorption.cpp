// Sorption, decay and species that stay put, in a mesh, a lattice and a hybrid of both.
#include <fmt/format.h>

#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

/// A unit of fluid at rest, beside 2 of solid.
Case vessel(const std::string& method, const std::string& species) {
  Case given("time = {end = 1, step = 0.05}\n" + species);
  given.slab("all", method, 1, 0, 1, method == "fem" ? 0.5 : 0.02);
  return given.set("subdomain.all.bulk_density", 2);
}

/// A flux of 0.5 in a column 3 long, whose middle third may be a lattice.
Case column(const std::string& keys, const std::string& exchange) {
  Case given(fmt::format(R"(
    time = {{end = 8, step = 0.04}}
    species.u = {{diffusivity = 0.01, {}}}
    flow.velocity = [0.5]
    boundary = {{xmin = {{type = "inflow", value = 1}}, xmax = {{type = "outflow"}}}}
    output.probes = {{inside = [1.5], behind = [2.1]}})",
                         keys));
  given.slab("soil", "fem", 1, 0, 3, 0.02).set("subdomain.soil.bulk_density", 2);
  if (!exchange.empty())
    given.slab("pores", "lbm", 1, 1, 2, 0.01).set("coupling.exchange", exchange);
  return given;
}

constexpr std::array laws{"retardation=2",
                          "sorption={kd=0.4}, decay=0.05",
                          "retardation='1.5 + x/2', decay=0.1",
                          "sorption={kd=0.5, rate=3}, half_life=9",
                          "sorption={kf=0.5, exponent=0.6}",
                          "sorption={kf=0.5, exponent=1.6}",
                          "sorption={kl=4, capacity=0.4}, decay=0.02"};

void check_sound(const test::Solution& found) {
  for (const SpeciesBalance& balance : found.last.balances) {
    CHECK(balance.mass_balance_error < 1e-10);
    CHECK(balance.run_min > -1e-7);
  }
  CHECK(found.balance().run_max < 1 + 1e-7);
}

}  // namespace

TEST_CASE("all phases decay at the rate of the half-life, at any step") {
  const std::string method = GENERATE("fem", "lbm");
  const auto [keys, held] =
      GENERATE(table<std::string, double>({{"retardation=3", 3},
                                           {"sorption={kd=0.5, rate=2}", 2},
                                           {"sorption={kf=0.5, exponent=0.5}", 2},
                                           {"sorption={kl=1, capacity=3}", 4}}));
  CAPTURE(method, keys);
  const auto found = solve(
      vessel(method,
             fmt::format("species.u = {{diffusivity=0.01, initial=1, half_life=0.25, {}}}", keys))
          .set("time.step", 0.25));
  CHECK_THAT(found.balance().initial_mass, WithinRel(held, 1e-12));
  CHECK_THAT(found.balance().mass, WithinRel(held / 16, 1e-9));
  CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("species with different retardations share a lattice") {
  Case given = column("retardation=2", GENERATE("flux", "robin"))
                   .set("species.v", "{diffusivity=0.01, retardation=2.5, source=0.01}");
  const auto hybrid = solve(given);
  const auto alone =
      solve(column("retardation=2", "")
                .set("species.v", "{diffusivity=0.01, retardation=2.5, source=0.01}"));
  check_sound(hybrid);
  for (const int s : {0, 1}) {
    CHECK_THAT(hybrid.last.probes[0][s], WithinAbs(alone.last.probes[0][s], 0.005));
    CHECK_THAT(hybrid.last.sorbed[s], WithinRel(alone.last.sorbed[s], 0.002));
  }
}

TEST_CASE("a retarded and decaying wave is second order in a mesh") {
  const auto error = [](int n) {
    Case given(R"case(
      time.end = 1
      [species.u]
      diffusivity = 0.03
      retardation = 3
      decay = 1.5
      initial = "1 + cos(2*pi*x)"
      exact = "exp(-1.5*t) * (1 + exp(-0.04*pi^2*t) * cos(2*pi*(x - 0.2*t)))")case");
    return solve(given.slab("soil", "fem", 1, 0, 1, 1.0 / n)
                     .flow(1, {"0.6"})
                     .sides(1, "{type='periodic'}")
                     .set("time.step", 1.0 / n))
        .error();
  };
  CHECK(error(128) < 1e-4);
  CHECK(test::convergence_order({32, 64, 128}, error) > 1.8);
}

// With a source of 1, u - s / kd tends to 1 / (k (1 + r)), where k = 3 and r = 1.
TEST_CASE("kinetic sites lag behind a source as the closed form says") {
  const auto found = solve(vessel(GENERATE("fem", "lbm"),
                                  "species.u = {diffusivity=0.1, source=1, sorption={kd=0.5, "
                                  "rate=3}, exact='(t + (1 - exp(-6*t))/6)/2'}")
                               .set("time.step", 0.01));
  CHECK(found.error() < 1e-3);
  CHECK_THAT(found.last.sorbed[0], WithinRel((1 - (1 - std::exp(-6)) / 6) / 2, 2e-3));
}

TEST_CASE("reactions act on what is dissolved, and keep their stoichiometry") {
  const std::string method = GENERATE("fem", "lbm");
  CAPTURE(method);
  Case given = vessel(method,
                      "species = {a = {diffusivity=0.1, initial=1, retardation=4}, b = "
                      "{diffusivity=0.1, retardation=2}}");
  SECTION("a rate law") {
    const auto found = solve(given.set("reaction", "[{equation='a -> b', rate='2*a'}]"));
    CHECK_THAT(found.balance(0).max, WithinRel(std::exp(-0.5), 2e-3));
    CHECK_THAT(found.balance(0).mass + found.balance(1).mass, WithinRel(4, 1e-12));
  }
  SECTION("an equilibrium") {
    const auto found = solve(given.set("reaction", "[{equation='a <=> b', equilibrium=3}]"));
    CHECK_THAT(found.balance(0).max, WithinRel(0.4, 1e-9));
    CHECK_THAT(found.balance(1).max, WithinRel(1.2, 1e-9));
  }
  // (1 + 1 / (2 √u)) du/dt = -2 u, so ln u - 1 / √u + 1 = -2 t.
  SECTION("a rate law beside a Freundlich isotherm") {
    const auto found = solve(
        given.set("species.a", "{diffusivity=0.1, initial=1, sorption={kf=0.5, exponent=0.5}}")
            .set("reaction", "[{equation='a -> b', rate='2*a'}]"));
    const double u = found.balance(0).max;
    CHECK_THAT(std::log(u) - 1 / std::sqrt(u) + 1, WithinRel(-2, 3e-3));
    CHECK_THAT(found.balance(0).mass + found.balance(1).mass, WithinRel(2, 1e-10));
  }
}

TEST_CASE("a sorbing front crosses a lattice as it crosses the mesh", "[large]") {
  const std::string keys = GENERATE(from_range(laws));
  const std::string exchange = GENERATE("flux", "robin");
  CAPTURE(keys, exchange);
  const auto alone = solve(column(keys, ""));
  const auto hybrid = solve(column(keys, exchange));
  CHECK(alone.last.probes[1][0] > 0.05);
  for (const int probe : {0, 1})
    CHECK_THAT(hybrid.last.probes[probe][0], WithinAbs(alone.last.probes[probe][0], 0.02));
  CHECK_THAT(hybrid.last.sorbed[0], WithinRel(alone.last.sorbed[0], 0.005));
  check_sound(alone);
  check_sound(hybrid);
}

TEST_CASE("among grains, a retardation of 3 is the tracer in a third of the time", "[large]") {
  // Beside a tracer the lattice cannot just run slower, and sorbs at each node.
  const bool beside_tracer = GENERATE(false, true);
  const auto outlet = [&](double retardation) {
    Case given(R"case(
      flow = {viscosity = 1, density = 1e-3, tolerance = 1e-5}
      boundary.xmin = {type = "inflow", value = 1, pressure = 400}
      boundary.xmax = {type = "outflow", pressure = 0})case");
    given.slab("soil", "fem", 2, 0, 2, 0.0625, 0.25)
        .slab("pores", "lbm", 2, 0.75, 1.25, 1.0 / 64, 0.25)
        .set("subdomain.pores.solid", "(mod(4*x, 1) - 0.5)^2 + (4*y - 0.5)^2 < 0.3/pi")
        .set("subdomain.soil.porosity", 0.7)
        .set("subdomain.soil.permeability", 6e-4)
        .set("subdomain.soil.bulk_density", 1.4)
        .set("species.u",
             fmt::format("{{diffusivity=0.01, sorption={{kd={}}}}}", (retardation - 1) / 2))
        .set("time", fmt::format("{{end={}, step={}}}", 14 * retardation, 0.25 * retardation));
    if (beside_tracer) given.set("species.v.diffusivity", 0.01);
    const auto found = solve(given);
    check_sound(found);
    return found.last.boundaries[1].concentrations[0];
  };
  const double tracer = outlet(1);
  CHECK_THAT(tracer, WithinAbs(0.5, 0.2));
  CHECK_THAT(outlet(3), WithinAbs(tracer, 0.003));
}

TEST_CASE("sorption beside immobile water keeps its mass and its bounds, in long steps too") {
  const std::string keys = GENERATE(from_range(laws));
  const double step = GENERATE(0.04, 1.0);
  CAPTURE(keys, step);
  Case given = column(keys, "");
  given.set("subdomain.soil.porosity", 0.6)
      .set("subdomain.soil.immobile", "{porosity=0.4, exchange_rate=50}")
      .set("time.step", step);
  const auto found = solve(given);
  check_sound(found);
  // So fast an exchange is one water.
  CHECK_THAT(found.last.sorbed[0],
             WithinRel(solve(column(keys, "")).last.sorbed[0], step < 1 ? 0.01 : 0.1));
}

TEST_CASE("a nonlinear isotherm in steps that flush the column leaves no solute owing") {
  Case given = column("sorption={kl=5, capacity=0.1}", "");
  given.set("series.pulse.points", "[[0, 1], [10, 0]]")
      .set("boundary.xmin.value", "pulse")
      .set("time", "{end=100, step=10}");
  const auto found = solve(given);
  check_sound(found);
  CHECK(found.balance().mass > -1e-4);
  CHECK(found.balance().largest_remainder < 1e-3);
}

TEST_CASE("an instant front crosses an interface on the concurrent schedule too") {
  Case given = column("initial=0", "flux");
  given.set("species.site", "{mobile=false, initial=1.25}")
      .set("reaction", "[{equation='u + site ->', rate='instant'}]")
      .set("coupling.schedule", "concurrent")
      .set("time.end", 6);
  CHECK_THAT(solve(given).balance(1).produced, WithinRel(-1.25 * 6 * 0.5 / 2.25, 0.04));
}

// The front moves at q / (1 + sites), and leaves none of them free.
TEST_CASE("a species that does not move takes up a front, mole for mole", "[large]") {
  const std::string exchange = GENERATE("", "flux", "robin");
  const std::string law = GENERATE("rate='200*u*site'", "rate='instant'");
  const std::string inlet = GENERATE("inflow", "value");
  CAPTURE(exchange, law, inlet);
  Case given = column("initial=0", exchange);
  given.set("species.site", "{mobile=false, initial=1.25}")
      .set("species.taken", "{mobile=false}")
      .set("boundary.xmin.type", inlet)
      .set("reaction", fmt::format("[{{equation='u + site -> taken', {}}}]", law));
  const auto found = solve(given);
  check_sound(found);
  CHECK_THAT(found.balance(2).mass, WithinRel(1.25 * 8 * 0.5 / 2.25, 0.04));
  CHECK_THAT(found.balance(1).mass + found.balance(2).mass, WithinRel(3.75, 1e-10));
  CHECK_THAT(found.balance(0).produced, WithinRel(-found.balance(2).mass, 1e-9));
  CHECK_THAT(found.last.probes[0][2], WithinAbs(1.25, 0.01));
  CHECK_THAT(found.last.probes[1][1], WithinAbs(1.25, 0.01));
}

TEST_CASE("a species that does not move keeps its shape, and takes its source and its decay") {
  Case given = column("initial=0", GENERATE("", "flux", "robin"));
  given.set("time.end", 1)
      .set("species.still",
           "{mobile=false, initial='x', source='x', decay=2, exact='x*(1 + exp(-2*t))/2'}")
      .set("species.u.exact", 0);
  const auto found = solve(given);
  for (const SubdomainResult& each : found.subdomains) CHECK(each.max_error[1].value() < 2e-3);
  CHECK(found.balance(1).mass_balance_error < 1e-12);
}

TEST_CASE("what is wrong with sorption is named") {
  const auto [species, words] = GENERATE(table<std::string, std::string>(
      {{"sorption={kd=1}", "bulk_density: is missing"},
       {"sorption={kd=-1}", "kd: is -1"},
       {"sorption={kf=1}", "exponent: is missing"},
       {"sorption={kf=1, exponent=0.5, rate=1}", "rate: sorption takes"},
       {"sorption={kd='1 m/d'}", "wrong dimension"},
       {"retardation=0.5", "must be 1 or more"},
       {"retardation='x'", "retardation - 1: is -"},
       {"retardation=2, sorption={kd=1}", "remove one"},
       {"decay=1, half_life=1", "remove one"},
       {"decay='t'", "cannot depend on t"},
       {"mobile=false", "at least one must be mobile"}}));
  Case given(
      fmt::format("time = {{end = 1, step = 1}}\nspecies.u = {{diffusivity=1, {}}}", species));
  CHECK_THAT(test::refusal(given.slab("soil", GENERATE("fem", "lbm"), 1, 0, 1, 0.5)), says(words));
}
