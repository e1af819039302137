#include <cstdlib>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave::test;

namespace {

auto pairings() {
  return Catch::Generators::table<std::string, std::string>(
      {{"fem", "lbm"}, {"fem", "fem"}, {"lbm", "lbm"}});
}

}  // namespace

TEST_CASE("a linear profile crosses between grids that share no nodes exactly") {
  const int dimension = GENERATE(1, 2, 3);
  const auto [first, second] = GENERATE(pairings());
  const std::string exchange = GENERATE("flux", "value");
  CAPTURE(dimension, first, second, exchange);
  const std::string profile = "1 + 2*x - 0.7*y + 0.3*z";
  Case given = steady(profile, 0.3, 0.3, 0.1);
  given.slab("coarse", first, dimension, 0, 0.6, 0.1, 0.5)
      .slab("fine", second, dimension, 1 - 9.0 / 14, 1, 1.0 / 14, 0.5)
      .set("coupling", "{tolerance=1e-14, exchange='" + exchange + "'}")
      .sides(dimension, value_of(profile));
  CHECK(solve(given).error() < 1e-11);  // an interface is placed to 1e-12 of the domain
}

TEST_CASE("a manufactured wave in a flow is second order in space and time across an interface",
          "[large]") {
  const int dimension = GENERATE(1, 2, 3);
  const auto [first, second] = GENERATE(pairings());
  const std::string exchange = GENERATE("flux", "value");
  CAPTURE(dimension, first, second, exchange);
  std::vector refinements{1, 2, dimension == 3 ? 3 : 4};
  if (dimension == 3 && std::getenv("POREWEAVE_LONG_TESTS") == nullptr) refinements.pop_back();
  const double order = convergence_order(refinements, [&, first = first, second = second](int n) {
    Case given = travelling_wave(dimension);
    given.slab("coarse", first, dimension, 0, 0.6, 0.1 / n, 0.4)
        .slab("fine", second, dimension, 1 - 0.4 * 10 / 6, 1, 0.4 / (6 * n), 0.4)
        .set("coupling.exchange", exchange)
        .set("time.end", 0.3)
        .set("time.step", 0.1 / n);
    if (first == "lbm") given.set("subdomain.coarse.substeps", 6 * n);
    if (second == "lbm") given.set("subdomain.fine.substeps", 14 * n);
    return solve(given).error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("the coupling step alone is second order", "[large]") {
  const std::string exchange = GENERATE("flux", "value");
  const double order = convergence_order({16, 32, 64}, [&](int n) {
    Case given = travelling_wave(1);
    given.slab("soil", "fem", 1, 0, 0.6, 0.03).set("subdomain.soil.order", 4);
    given.slab("pores", "lbm", 1, 0.5, 1, 1.0 / 200).set("coupling.exchange", exchange);
    return solve(given.set("time.end", 1).set("time.step", 1.0 / n)).error();
  });
  CHECK(order > 1.85);
}

TEST_CASE("a lattice fills the round hole of a Gmsh mesh", "[large]") {
  const int dimension = GENERATE(2, 3);
  const std::string exchange = GENERATE("flux", "value");
  CAPTURE(dimension, exchange);
  Case given = travelling_wave(dimension);
  given
      .set("subdomain.soil", dimension == 2 ? "{method='fem', order=2, mesh='plate_with_hole.msh'}"
                                            : "{method='fem', order=2, mesh='cube_with_hole.msh'}")
      .set("subdomain.pores", "{method='lbm', spacing=0.025}")
      .set("subdomain.pores.box", dimension == 2 ? "{min=[0.2,0.2], max=[0.8,0.8]}"
                                                 : "{min=[0.2,0.2,0.2], max=[0.8,0.8,0.8]}")
      .set("coupling.exchange", exchange)
      .set("time", "{end=0.2, step=0.02}");
  const Solution found = solve(given);
  CHECK(found.error() < 1e-2);
  if (exchange == "flux") CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("a sharp pulse passes an interface either way at a high Peclet number") {
  const std::string speed = GENERATE("1", "-1");
  const std::string pulse = "exp(-(x - 0.5 - v*(t - 0.25))^2 / (4e-3*(t + 0.5))) / sqrt(2*t + 1)";
  Case given = steady(pulse, 1e-3, 0.5, 0.001);
  given.set("constants.v", speed).flow(1, {"v"}).sides(1, value_of("0"));
  given.slab("soil", "fem", 1, 0, 0.52, 0.01)
      .set("subdomain.soil.order", 2)
      .slab("pores", "lbm", 1, 0.48, 1, 0.002);
  CHECK(solve(given).error() < 3e-3);
}
