#include <numeric>

#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case closed_box(const std::string& initial) {
  Case given = steady(initial, 0.05, 0.5, 0.05).set("coupling.tolerance", 1e-12);
  given.slab("soil", "fem", 2, 0, 0.6, 0.1, 0.5).slab("pores", "lbm", 2, 0.4, 1, 0.05, 0.5);
  return given.set("subdomain.pores.solid", "(x - 0.8)^2 + (y - 0.25)^2 < 0.01");
}

}  // namespace

TEST_CASE("the views' volumes weigh their fields to the mass") {
  Simulation simulation(closed_box("1 + x*y").problem(), choose_backend("cpu"));
  simulation.start();
  simulation.advance();
  double mass = 0;
  for (const auto& subdomain : simulation.subdomains()) {
    const std::vector<double> volumes = subdomain->fields().volumes();
    const std::vector<double> values = subdomain->fields().get(0)();
    REQUIRE(volumes.size() == values.size());
    mass = std::inner_product(volumes.begin(), volumes.end(), values.begin(), mass);
  }
  CHECK(std::abs(mass - simulation.diagnostics().balances[0].mass) < 1e-14);
}

TEST_CASE("a field that is raised by a constant stays so, and the balance counts the change") {
  Simulation simulation(closed_box("1 + x*y").problem(), choose_backend("cpu"));
  simulation.start();
  for (int step = 0; step < 3; ++step) simulation.advance();
  for (std::size_t k = 0; k < 2; ++k) {
    std::vector<double> values = simulation.subdomains()[k]->fields().get(0)();
    for (double& value : values) value += 2;
    simulation.set_field(k, 0, values);
  }
  while (!simulation.done()) simulation.advance();

  const Solution expected = solve(closed_box("3 + x*y"), choose_backend("cpu"));
  double worst = 0;
  for (std::size_t k = 0; k < 2; ++k) {
    const std::vector<double> found = simulation.subdomains()[k]->fields().get(0)();
    for (std::size_t i = 0; i < found.size(); ++i)
      worst = std::max(worst, std::abs(found[i] - expected.fields[k][i]));
  }
  CHECK(worst < 1e-10);
  const SpeciesBalance& balance = simulation.diagnostics().balances[0];
  CHECK(std::abs(balance.produced - (expected.balance().mass - balance.initial_mass)) < 1e-13);
  CHECK(balance.mass_balance_error < 1e-13);
  CHECK_THROWS_WITH(simulation.set_field(0, 0, std::vector{1.0}), says("was given 1 values"));
}
