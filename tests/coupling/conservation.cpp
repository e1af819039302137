#include <random>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// Two meshes round a lattice with grains, closed on all sides, with a blob on one interface.
Case closed_box(int dimension, int steps) {
  Case given = steady("exp(-30*((x - 0.4)^2 + (y - 0.1)^2 + z^2))", 0.02, 0.02 * steps, 0.02);
  given.slab("left", "fem", dimension, 0, 0.413, 0.07, 0.3)
      .slab("pores", "lbm", dimension, 0.32, 0.74, 0.03, 0.3)
      .slab("right", "fem", dimension, 0.655, 1, 0.11, 0.3)
      .set("subdomain.right.order", 2)
      .set("subdomain.right.porosity", 0.4)
      .set("subdomain.right.substeps", 2);
  if (dimension > 1)
    given.set("subdomain.pores.solid", "sin(37*x) * sin(29*y + 1) * cos(23*z) > 0.6");
  return given;
}

void check_mass_is_kept(const Solution& found, double tolerance) {
  CHECK_THAT(found.balance().mass, WithinRel(found.balance().initial_mass, tolerance));
  CHECK(found.balance().mass_balance_error < tolerance);
}

}  // namespace

TEST_CASE("a closed box of three subdomains with grains keeps its mass for hundreds of steps") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  CAPTURE(stencil);
  const Solution found =
      solve(closed_box(dimension_of(stencil), 300).set("subdomain.pores.lattice", stencil));
  check_mass_is_kept(found, 1e-12);
  CHECK(found.balance().max < 0.5);  // it has spread over all three
  CHECK(found.balance().min > 1e-3);
}

TEST_CASE("mass is kept however the iteration is run") {
  const std::string coupling = GENERATE("{iterations=1}", "{tolerance=1e-2}",
                                        "{schedule='concurrent'}", "{acceleration=false}");
  CAPTURE(coupling);
  Case given = closed_box(2, 50);
  given.flow(2, {"0.3*sin(pi*x)*cos(pi*y/0.3)*cos(t)", "-0.09*cos(pi*x)*sin(pi*y/0.3)*cos(t)"});
  check_mass_is_kept(solve(given.set("coupling", coupling)), 1e-12);
}

TEST_CASE("single precision keeps mass to its own rounding") {
  check_mass_is_kept(solve(closed_box(2, 300).set("subdomain.pores.precision", "single")), 1e-6);
}

TEST_CASE("the mass balance shows the mass that the value exchange makes or loses") {
  const SpeciesBalance balance =
      solve(closed_box(2, 100).set("coupling.exchange", "value")).balance();
  CHECK(balance.mass_balance_error > 1e-4);
  CHECK_THAT(balance.mass_balance_error,
             WithinRel(std::abs(balance.mass / balance.initial_mass - 1), 0.2));
}

TEST_CASE("an overlap is counted once") {
  const int dimension = GENERATE(1, 2, 3);
  Case given = closed_box(dimension, 2);
  given.set("species.u.initial", 1)
      .set("species.u.exact", 1)
      .set("subdomain.pores.solid", 0)
      .set("subdomain.right.porosity", 1);
  const Solution found = solve(given);
  CHECK_THAT(found.balance().mass, WithinRel(std::pow(0.3, dimension - 1), 1e-12));
  CHECK(found.error() < 1e-12);
}

TEST_CASE("the mass balance closes on random chains, with sources and open boundaries") {
  const int seed = GENERATE(range(0, 24));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](const std::vector<std::string>& from) {
    return from[random() % from.size()];
  };
  const int dimension = 1 + seed % 3;
  Case given = steady("1 + sin(5*x + 3*y)", 0.05, 0.2, 0.04);
  given.set("species.v", "{diffusivity='0.02*(1 + x)', source='x*cos(9*t)'}")
      .flow(dimension, {pick({"0.2", "-0.2"}), "0", "0"});
  double from = 0;
  for (const std::string name : {"a", "b", "c"}) {
    const double spacing = 0.25 / static_cast<double>(4 + random() % 4);
    const double to = from + 12 * spacing;
    given.slab(name, pick({"fem", "lbm"}), dimension, from, to, spacing, 0.25);
    from = to - std::uniform_real_distribution(0.13, 0.2)(random);
  }
  for (const char* side : {"xmin", "xmax", "ymax"}) {
    if (side[0] == 'y' && dimension == 1) continue;
    given.set(
        std::string("boundary.") + side,
        pick({value_of("1 + t"), "{type='flux', value='0.1*y - t'}", "{type='inflow', value=2}"}));
  }
  const Solution found = solve(given);
  for (const SpeciesBalance& balance : found.last.balances)
    CHECK(balance.mass_balance_error < 1e-11);
}
