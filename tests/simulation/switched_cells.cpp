// Cells of a mesh that are switched off and on between two steps.
#include "numerics/lbm/transport/engine.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A mesh from 0 to `end`, and a lattice from 0.4 to 1, in a solved flow.
Case channel(double end) {
  Case given = test::steady("1 + x*y", 0.05, 0.3, 0.05).set("coupling.tolerance", 1e-12);
  given.slab("soil", "fem", 2, 0, end, 0.1, 0.5).slab("pores", "lbm", 2, 0.4, 1, 0.05, 0.5);
  return given.set("subdomain.pores.solid", "(x - 0.85)^2 + (y - 0.25)^2 < 0.005")
      .set("subdomain.soil.permeability", 0.01)
      .set("flow", "{viscosity=1, density=1e-6, tolerance=1e-10}")
      .set("boundary.xmin", "{type='inflow', value=2, velocity=[0.2, 0]}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
}

template <class IsOn>
void switch_cells(Simulation& simulation, const IsOn& is_on) {
  const Mesh& mesh = *simulation.state().subdomains.meshes()[0].cells.whole();
  std::vector<bool> chosen;
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell)
    chosen.push_back(is_on(mesh.bounds(cell).centre()));
  simulation.switch_cells("soil", chosen);
}

std::vector<double> field_of(const Simulation& simulation, std::size_t subdomain) {
  return simulation.subdomains()[subdomain]->fields().get(0)();
}

}  // namespace

TEST_CASE("a hybrid whose last cells are switched off runs as one with a shorter mesh") {
  ComputeBackend backend = choose_backend("cpu");
  int engines = 0;
  backend.engines.transport = [&, make = backend.engines.transport](const LatticePlan& plan) {
    ++engines;
    return make(plan);
  };
  Simulation simulation(channel(0.7).problem(), backend);
  simulation.start();
  switch_cells(simulation, [](const Point& at) { return at[0] < 0.6; });
  while (!simulation.done()) simulation.advance();
  const Solution expected = solve(channel(0.6), choose_backend("cpu"));
  for (std::size_t k = 0; k < 2; ++k)
    CHECK_THAT(field_of(simulation, k),
               Catch::Matchers::Approx(expected.fields[k]).margin(1e-9).epsilon(0));
  CHECK(engines == 1);
  OutputState output;
  CHECK_THROWS_WITH(simulation.draft_checkpoint("unwritten", output), says("switched"));
}

TEST_CASE(
    "unknowns keep their values through a hole that opens and closes, and the mass is counted") {
  Case given = test::steady("1 + x*y", 0.05, 0.3, 0.05).slab("soil", "fem", 2, 0, 1, 0.1, 0.5);
  given.set("subdomain.soil.order", GENERATE(1, 2)).set("species.u.retardation", 2);
  Simulation simulation(given.problem(), choose_backend("cpu"));
  simulation.start();
  simulation.advance();
  const std::vector<double> before = field_of(simulation, 0);
  const double mass = simulation.diagnostics().balances[0].mass;
  const Box hole{{0.3, 0.1, -1}, {0.6, 0.4, 1}};

  switch_cells(simulation, [&](const Point& at) { return !hole.contains(at); });
  CHECK(field_of(simulation, 0).size() < before.size());
  CHECK(simulation.diagnostics().balances[0].mass < 0.9 * mass);
  switch_cells(simulation, [](const Point& /*at*/) { return true; });
  const std::vector<double> after = field_of(simulation, 0);
  REQUIRE(after.size() == before.size());
  for (std::size_t k = 0; const Point& at : simulation.subdomains()[0]->fields().positions()) {
    const bool is_new = hole.grown(diagonal(2, -1e-6)).contains(at);
    CHECK_THAT(after[k], WithinRel(is_new ? 1 + at[0] * at[1] : before[k], 1e-14));
    ++k;
  }
  while (!simulation.done()) simulation.advance();
  CHECK(simulation.diagnostics().balances[0].mass_balance_error < 1e-12);
}
