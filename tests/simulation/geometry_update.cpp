// What a node's conversion must leave as it was.
#include "numerics/lbm/transport/engine.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A grain dissolves in a window, where an inert tracer passes too.
Case window() {
  Case given = steady("1", 0.02, 2, 0.05)
                   .set("species.tracer.diffusivity", 0.05)
                   .set("coupling.schedule", "serial");
  given.slab("soil", "fem", 2, 0, 2, 0.1, 0.6).slab("pores", "lbm", 2, 0.6, 1.4, 0.04, 0.6);
  return given.set("subdomain.pores.solid", "(x - 1)^2 + (y - 0.3)^2 < 0.02")
      .set("boundary.xmin", value_of("1"))
      .set("reaction", "[{equation='-> u', on='solid', rate=0.1, molar_volume=0.4}]");
}

Case in_a_flow(Case given) {
  return given.set("flow", "{viscosity=1, density=1, tolerance=1e-4}")
      .set("subdomain.soil.permeability", 0.01)
      .set("boundary.xmin", "{type='inflow', value=1, velocity=[0.3, 0]}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
}

}  // namespace

TEST_CASE("meshes keep their factors as walls move, and the coupling its history") {
  const bool flows = GENERATE(false, true);
  CAPTURE(flows);
  const Solution moving = solve(flows ? in_a_flow(window()) : window());
  CHECK(moving.last.solids[0]->volume < 0.015);                 // from 0.06
  CHECK(moving.subdomains[1].description.factorisations == 2);  // one a diffusivity
  CHECK(moving.mean_iterations <= (flows ? 6 : 2));             // 6.3 and 2.2 with no history
  CHECK(moving.balance(0).mass_balance_error < 1e-12);
  CHECK(moving.balance(1).mass_balance_error < 1e-12);
}

TEST_CASE("populations away from a converted node go on as they were") {
  const std::string stencil = GENERATE("D2Q4", "D2Q5", "D2Q9");
  CAPTURE(stencil);
  // Two channels. Only the lower one's wall moves, and the relaxation time is far from 1.
  const auto upper_channel = [&](double molar_volume) {
    Case given = steady("0", 0.01, 1, 0.1).slab("pores", "lbm", 2, 0, 1, 0.05);
    given.set("subdomain.pores.solid", "abs(y - 0.5) < 0.27")
        .set("subdomain.pores.lattice", stencil)
        .set("subdomain.pores.substeps", 15)
        .flow(2, {"0.3*(y > 0.5)", "0"})
        .set("boundary.xmin", value_of("1"))
        .set("constants.V", molar_volume)
        .set("reaction", "[{equation='-> u', on='solid', rate='0.1*(y < 0.5)', molar_volume='V'}]");
    Simulation simulation(given.problem(), choose_backend("cpu"));
    for (simulation.start(); !simulation.done();) simulation.advance();
    CHECK((simulation.state().geometry_updates > 0) == (molar_volume > 0));
    FieldView& fields = simulation.subdomains()[0]->fields();
    std::map<std::array<double, 3>, double> values;
    const std::vector<double> all = fields.get(0)();
    for (std::size_t k = 0; const Point& at : fields.positions()) values[at] = all[k++];
    std::erase_if(values, [](const auto& entry) { return entry.first[1] < 0.7; });
    return values;
  };
  const auto moved = upper_channel(1);
  double worst = 0;
  for (const auto& [at, value] : upper_channel(0))
    worst = std::max(worst, std::abs(moved.at(at) - value));
  CHECK(moved.size() == 21 * 5);
  CHECK(worst < 1e-14);
}

TEST_CASE("each lattice keeps its one engine as walls move") {
  Case given = window().slab("plain", "lbm", 2, 1.5, 1.9, 0.04, 0.6).set("time.end", 1);
  ComputeBackend backend = choose_backend("cpu");
  std::map<double, long> engines;  // by the lattice's lowest x
  backend.engines.transport = [&, make = backend.engines.transport](const LatticePlan& plan) {
    ++engines[plan.topology.grid().bounds.min[0]];
    return make(plan);
  };
  Simulation simulation(given.problem(), backend);
  for (simulation.start(); !simulation.done();) simulation.advance();
  CHECK(simulation.state().geometry_updates > 1);
  CHECK(engines[0.6] == 1);
  CHECK(engines[1.5] == 1);
}

TEST_CASE("a warning that arises as walls move is given, once") {
  // The channel widens under a fixed drop of pressure, so its cell Peclet number passes 10.
  Case given = steady("1", 0.0005, 1, 0.02).slab("pores", "lbm", 2, 0, 0.2, 0.02);
  given.set("subdomain.pores.solid", "abs(y - 0.5) > 0.21")
      .set("flow", "{viscosity=1, density=1e-3, tolerance=1e-3}")
      .set("boundary.xmin", "{type='inflow', value=1, pressure=1.5}")
      .set("boundary.xmax", "{type='outflow', pressure=0}")
      .set("reaction", "[{equation='-> u', on='solid', rate=0.15, molar_volume=1}]");
  CHECK(solve(Case(given).set("time.end", 0.1)).warnings.empty());
  const std::vector<std::string> warnings = solve(given).warnings;
  REQUIRE(warnings.size() == 1);
  CHECK_THAT(warnings[0], says("subdomain.pores: the cell Peclet number is 1"));
}
