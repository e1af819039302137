#include <fmt/format.h>

#include "core/error.hpp"
#include "core/parallel/status.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case steady() { return Case().set("time.mode", "steady"); }

/// Slabs along x, of which the first and the last are meshes unless it is a lattice alone.
Case layout(const std::string& kind, int dimension, double spacing) {
  Case given = steady();
  if (kind == "fem" || kind == "lbm") return given.slab("all", kind, dimension, 0, 1, spacing);
  given.slab("left", "fem", dimension, 0, 0.4, spacing)
      .slab("right", "fem", dimension, 0.6, 1, spacing);
  return given.slab("middle", kind == "meshes" ? "fem" : "lbm", dimension, 0.3, 0.7, spacing / 2);
}

void check_balances(const Solution& found) {
  for (const SpeciesBalance& balance : found.last.balances)
    CHECK(balance.mass_balance_error < 1e-9);
}

}  // namespace

TEST_CASE("a steady state is second order in a mesh, a lattice and hybrids, and keeps its mass") {
  const std::string kind = GENERATE("fem", "lbm", "hybrid", "meshes");
  CAPTURE(kind);
  const double order = convergence_order({10, 20, 40}, [&](int cells) {
    const std::string exact = "2 + sin(2*x + y)";
    Case given = layout(kind, 2, 1.0 / cells).flow(2, {"1", "0.5"});
    given.set("species.u", fmt::format("{{diffusivity=0.2, exact='{0}', source='2.5*cos(2*x + y) + "
                                       "sin(2*x + y) + 3*({0})^2'}}",
                                       exact));
    given.sides(2, fmt::format("{{type='value', value='{}'}}", exact));
    const Solution found = solve(given.set("reaction", "[{equation='u ->', rate='3*u^2'}]"));
    check_balances(found);
    CHECK(found.error() < 2.0 / (cells * cells));
    return found.error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("a steady plume decays in all its phases and both its waters") {
  const std::string kind = GENERATE("fem", "lbm", "hybrid", "window", "immobile");
  CAPTURE(kind);
  // The immobile water holds 2/3 of the mobile one's value, and so adds 2/3 to the decay.
  const double rate = kind == "immobile" ? 2 * (1 + 2.0 / 3) : 2;
  const double speed = kind == "immobile" ? 2 : 1;
  const double slope = (speed - std::sqrt(speed * speed + 4 * 0.1 * rate)) / 0.2;
  const std::string exact = fmt::format("exp({}*x)", slope);
  Case given = layout(kind == "immobile" ? "fem" : kind, 1, 0.005).flow(1, {"1"});
  if (kind == "window") given.set("coupling.exchange", "robin");
  if (kind == "immobile")
    given.set("subdomain.all.porosity", 0.5)
        .set("subdomain.all.immobile", "{porosity=0.5, exchange_rate=2}");
  given.set("species.u",
            fmt::format("{{diffusivity=0.1, retardation=4, decay=0.5, exact='{}'}}", exact));
  const Solution found = solve(given.sides(1, fmt::format("{{type='value', value='{}'}}", exact)));
  CHECK(found.error() < (kind == "window" ? 3e-3 : 2e-5));
  check_balances(found);
}

TEST_CASE("a sharp steady front keeps its bounds, and is sharper than upwinding makes it") {
  const std::string kind = GENERATE("fem", "lbm", "hybrid");
  CAPTURE(kind);
  Case given = layout(kind, 2, 0.025).flow(2, {"1", "0.6"}).set("species.u.diffusivity", 2e-4);
  given.set("boundary",
            "{xmin={type='inflow', value='y < 0.2'}, ymin={type='inflow', value=1}, "
            "xmax={type='outflow'}, ymax={type='outflow'}}");
  const Solution found =
      solve(given.set("output.probes", "{above=[0.9, 0.89], below=[0.9, 0.59]}"));
  CHECK(found.balance().min > -1e-7);
  CHECK(found.balance().max < 1 + (kind == "hybrid" ? 1e-5 : 1e-7));
  CHECK(found.last.probes[0][0] < 0.05);  // upwinding gives 0.18
  CHECK(found.last.probes[1][0] > 0.95);
  check_balances(found);
}

TEST_CASE("a steady reaction stops where its reactant is gone") {
  const std::string kind = GENERATE("fem", "lbm", "hybrid");
  const auto [law, exact] =
      GENERATE(table<std::string, std::string>({{"8", "max(0, 1 - 2*x)^2"},
                                                {"48*sqrt(u)", "max(0, 1 - 2*x)^4"},
                                                {"8*u/(u + 1e-9)", "max(0, 1 - 2*x)^2"}}));
  CAPTURE(kind, law);
  Case given = layout(kind, 1, 0.005).set("boundary.xmin", "{type='value', value=1}");
  given.set("species.u", "{diffusivity=1, exact='" + exact + "'}");
  const Solution found = solve(given.set("reaction", "[{equation='u ->', rate='" + law + "'}]"));
  CHECK(found.error() < 2e-4);
  CHECK(found.balance().min > -1e-9);
  check_balances(found);
}

TEST_CASE("a steady flame sheet lies where the reactants' fluxes meet") {
  Case given = layout(GENERATE("fem", "lbm"), 1, 0.01);
  given.set("species",
            "{A={diffusivity=3, exact='max(0, 1 - x/0.75)'}, B={diffusivity=1, exact='max(0, 4*x - "
            "3)'}}");
  given.set("boundary",
            "{xmin={type='value', value={A=1, B=0}}, xmax={type='value', value={A=0, B=1}}}");
  const Solution found = solve(given.set("reaction", "[{equation='A + B ->', rate='instant'}]"));
  CHECK(found.error() < 1e-8);
  CHECK_THAT(found.balance().produced, WithinRel(-4, 1e-7));
}

TEST_CASE("a closed pore keeps its solute, and a source in one has no steady state") {
  Case given = layout("lbm", 2, 0.02).set("subdomain.all.solid", "abs(x - 0.5) < 0.05");
  given.set("species.u", "{diffusivity=1e-3, initial='y', exact='x < 0.5 ? 2 : 0.5'}");
  given.set("boundary.xmin", "{type='value', value=2}");
  CHECK(solve(given).error() < 1e-7);
  CHECK_THROWS_WITH(solve(given.set("species.u.source", 1)), says("does not settle"));
}

TEST_CASE("a wall among equilibria has the steady state that a transient run reaches") {
  Case given = layout("lbm", 1, 0.125).set("subdomain.all.solid", "x > 0.99");
  given.set(
      "species",
      "{H={diffusivity=3, initial=1e-4}, OH={diffusivity=2, initial=1e-4}, Ca={diffusivity=1}, "
      "CO3={diffusivity=1}, HCO3={diffusivity=1.2}, CO2={diffusivity=1.9}}");
  given.set(
      "reaction",
      "[{equation='-> Ca + CO3', on='solid', log_k=-8.48, rate='(1e4*a(H) + 1)*(1 - saturation)'}, "
      "{equation='CO2 <=> H + HCO3', log_k=-6.35}, {equation='HCO3 <=> H + CO3', log_k=-10.33}, "
      "{equation='H2O <=> H + OH', log_k=-14}]");
  given.set("boundary.xmin", "{type='value', value={H=1, OH=0, Ca=0, CO3=0, HCO3=0, CO2=0}}");
  const Solution direct = solve(given.set("output.probes.near", "[0.75]"));
  const Solution reached = solve(given.set("time", "{end=3, step=1}"));
  check_balances(direct);
  check_balances(reached);
  CHECK_THAT(direct.balance(2).outward_rate[0],
             WithinRel(reached.balance(2).outward_rate[0], 0.005));
  CHECK_THAT(direct.last.derived[0][0], WithinAbs(reached.last.derived[0][0], 0.02));
}

TEST_CASE("what a steady run cannot have is refused") {
  const Case given = layout("fem", 1, 0.5).set("species.u.diffusivity", 1);
  CHECK_THAT(refusal(Case(given).set("species.rock.mobile", "false")),
             says("species.rock.mobile") && says("steady run"));
  CHECK_THAT(refusal(Case(given).set("time.mode", "quasi-steady")), says("time.end"));
}

namespace {

/// Two streams that meet in a pack of discs, and react along the line between them.
Case mixing_line(const std::string& reaction) {
  Case given(R"toml(
    time.mode = "steady"
    species = { A.diffusivity = 0.02, B.diffusivity = 0.02, C.diffusivity = 0.02 }
    flow = { viscosity = 1, density = 1, equations = "stokes" }
    boundary.xmin = { type = "inflow", flow_rate = 3, value = { A = "y < 1", B = "y > 1", C = 0 } }
    boundary.xmax = { type = "outflow", pressure = 0 }
    [subdomain.pores]
    method = "lbm"
    box = { min = [0, 0], max = [3, 2] }
    spacing = 0.03125
    solid = "(mod(4*x, 1) - 0.5)^2 + (mod(4*y + 0.5*floor(4*x), 1) - 0.5)^2 < 0.3/pi"
  )toml");
  return given.set("reaction", "[{" + reaction + "}]");
}

Case as_hybrid(Case given) {
  return given.set("subdomain.pores.box", "{min=[0,0.625], max=[3,1.375]}")
      .slab("rock", "fem", 2, 0, 3, 0.125, 2)
      .set("subdomain.rock.porosity", 0.7)
      .set("subdomain.rock.formation_factor", 1.86)
      .set("subdomain.rock.permeability", 6e-4);
}

}  // namespace

TEST_CASE("a steady hybrid keeps its bounds, in about as many iterations as the resolved run") {
  const std::string reaction =
      GENERATE("equation='A + B -> C', rate='instant'", "equation='A + B -> C', rate='500*A*B'",
               "equation='A + B -> C', on='solid', rate='max(A*B/0.01 - 1, 0)'");
  CAPTURE(reaction);
  const Solution resolved = solve(mixing_line(reaction));
  const Solution hybrid = solve(as_hybrid(mixing_line(reaction)));
  CHECK(hybrid.iterations <= 1.5 * resolved.iterations);
  for (std::size_t s = 0; s < 3; ++s) {
    CHECK(hybrid.balance(s).min >= 0);
    CHECK(hybrid.balance(s).max < 1 + 1e-8);
  }
  CHECK_THAT(hybrid.balance(2).outward_rate[1],
             WithinRel(resolved.balance(2).outward_rate[1], 0.1));
}

TEST_CASE("a steady hybrid converges beside a mesh that has no limiter, and says how far it is") {
  const Case given = as_hybrid(mixing_line("equation='A + B -> C', rate='500*A*B'"));
  std::string heard;
  status_listener = [&](const std::string& text) { heard += text; };
  const Solution found = solve(Case(given).set("subdomain.rock.order", 2));
  status_listener = nullptr;
  CHECK_THAT(heard, says("Newton iteration 3, residual"));
  CHECK(found.iterations < 60);
  CHECK_THAT(found.balance(2).outward_rate[1],
             WithinRel(solve(given).balance(2).outward_rate[1], 0.03));
}
