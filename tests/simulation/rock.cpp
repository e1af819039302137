#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// Flushed so fast that all of it sees the inlet's acid. Its grains last until t = 3 V / (v k a).
Case flushed_core(const std::string& mode) {
  return Case(R"(
    flow = { viscosity = 1, density = 1 }
    species.H = { diffusivity = 100, initial = 1 }
    species.Ca = { diffusivity = 100 }
    reaction = [{ equation = "H -> Ca", on = "calcite", rate = "1e-3*H", molar_volume = 1e-3 }]
    boundary.xmin = { type = "inflow", value = { H = 1, Ca = 0 }, velocity = [1000] }
    boundary.xmax = { type = "outflow", pressure = 0 }
    [subdomain.core]
    method = "fem"
    box = { min = [0], max = [1] }
    spacing = 0.25
    theta = 1
    porosity = 0.2
    permeability = 1
    specific_surface = 400
    minerals = { calcite = 0.2 }
  )")
      .set("time", "{end=3000, step=20, mode='" + mode + "'}");
}

Case shrinking_disc(const std::string& mode, double molar_volume) {
  Case given(R"(
    species.H = { diffusivity = 1, initial = 1 }
    species.tracer = { diffusivity = 1, initial = 1 }
    boundary.xmin = { type = "value", value = 1 }
    boundary.xmax = { type = "value", value = 1 }
    [subdomain.pores]
    method = "lbm"
    box = { min = [0, 0], max = [1, 1] }
    spacing = 0.05
    solid = "(x - 0.5)^2 + (y - 0.5)^2 < 0.09"
  )");
  given.set("constants.volume", molar_volume)
      .set("time", "{end='0.3/abs(volume)', step='0.3/abs(volume)', mode='" + mode + "'}");
  return given.set("reaction",
                   "[{equation='H ->', on='solid', rate='0.5*H', molar_volume='volume'}]");
}

}  // namespace

TEST_CASE("a mesh's grains shrink as spheres do, and its permeability follows Kozeny and Carman") {
  const std::string mode = GENERATE("transient", "quasi-steady");
  CAPTURE(mode);
  const Solution half = solve(flushed_core(mode));
  const SolidState& solid = *half.last.solids[0];
  CHECK_THAT(0.2 - solid.minerals[0], WithinRel(0.2 * 7 / 8, 0.006));
  CHECK_THAT(solid.wall_area, WithinRel(100 * std::pow(solid.minerals[0] / 0.2, 2.0 / 3), 1e-3));
  CHECK_THAT(0.8 - solid.volume, WithinRel(1e-3 * half.balance(1).produced, 1e-9));
  const double porosity = solid.porosity;
  CHECK_THAT(*half.last.permeabilities[0],
             WithinRel(std::pow(porosity / 0.2, 3) * std::pow(0.8 / (1 - porosity), 2), 0.01));
  for (const SpeciesBalance& balance : half.last.balances) CHECK(balance.mass_balance_error < 1e-8);
  CHECK_THAT(warnings_of(half), !says("not fast enough"));

  Case longer = flushed_core(mode).set("time.end", 9000).set("time.step", 9000);
  longer.set("subdomain.core.permeability_law", "(porosity / initial_porosity)^5");
  const Solution gone = solve(longer.set("subdomain.core.surface_law", 1));
  CHECK_THAT(gone.last.solids[0]->porosity, WithinAbs(0.4, 1e-8));
  CHECK_THAT(*gone.last.permeabilities[0], WithinRel(32, 0.015));
}

TEST_CASE(
    "a quasi-steady run follows a transient one, and says when the fluid is too slow for that") {
  const Solution stepped = solve(shrinking_disc("transient", 0.01));
  const Solution steady = solve(shrinking_disc("quasi-steady", 0.01));
  CHECK(stepped.geometry_steps > 5);
  CHECK_THAT(steady.last.solids[0]->volume, WithinRel(stepped.last.solids[0]->volume, 0.03));
  CHECK(steady.last.solids[0]->volume < 0.11);
  CHECK(steady.balance().mass_balance_error < 1e-9);
  CHECK(steady.warnings.empty());
  CHECK_THAT(warnings_of(solve(shrinking_disc("quasi-steady", 1))), says("not fast enough"));
}

TEST_CASE("a closing pore keeps its solute") {
  const std::string mode = GENERATE("transient", "quasi-steady");
  const bool in_mesh = GENERATE(false, true);
  CAPTURE(mode, in_mesh);
  Case given = shrinking_disc(mode, -0.03);
  if (in_mesh) {
    given.slab("pores", "fem", 2, 0, 1, 0.25).set("subdomain.pores.porosity", 0.5);
    given.set("subdomain.pores.specific_surface", 1).set("subdomain.pores.theta", 1);
  }
  const Solution found = solve(given);
  const SpeciesBalance& tracer = found.balance(1);
  CHECK(tracer.run_max < 1 + 1e-7);
  CHECK(tracer.run_min > 1 - 1e-7);
  CHECK(tracer.trapped > 0.05);
  CHECK_THAT(tracer.mass, WithinRel(tracer.initial_mass, 1e-7));
  for (const SpeciesBalance& balance : found.last.balances)
    CHECK(balance.mass_balance_error < 1e-8);
}

TEST_CASE("mistakes in a rock are named") {
  const Case given = flushed_core("transient");
  CHECK_THAT(refusal(Case(given).set("subdomain.core.minerals", "{calcit=0.2}")),
             says("reaction[0].on") && says("calcit"));
  CHECK_THAT(refusal(Case(given).set("subdomain.core.permeability_law", "porosity^3")),
             says("must be 1 at the initial porosity"));
}
