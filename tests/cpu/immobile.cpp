#include <complex>
#include <fmt/format.h>

#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

/// A mobile porosity of 0.2, and an immobile one of 0.3.
Case column(int dimension, double spacing, double rate) {
  Case given("time = {end = 1, step = 0.05}\nspecies.u.diffusivity = 0.05");
  return given.slab("soil", "fem", dimension, 0, 1, spacing, 2 * spacing)
      .set("subdomain.soil.porosity", 0.2)
      .set("subdomain.soil.immobile", fmt::format("{{porosity=0.3, exchange_rate={}}}", rate));
}

}  // namespace

// A wave in both waters is the sum of two modes, whose rates solve a quadratic.
TEST_CASE("a wave between mobile and immobile water is second order at any exchange rate") {
  const double rate = GENERATE(0.01, 0.5, 20.0, 1e7);
  CAPTURE(rate);
  const double k = 2 * std::numbers::pi;
  const std::complex<double> transport(0.05 * k * k, 0.1 / 0.2 * k);
  const std::complex<double> sum = transport + rate / 0.2 + rate / 0.3;
  const std::complex<double> fast =
      (sum + std::sqrt(sum * sum - 4.0 * transport * rate / 0.3)) / 2.0;
  const std::complex<double> slow = transport * rate / 0.3 / fast;
  const std::complex<double> wave =
      ((fast - transport) * std::exp(-slow) + (transport - slow) * std::exp(-fast)) / (fast - slow);
  const auto error = [&](int n) {
    return solve(column(1, 1.0 / n, rate)
                     .flow(1, {"0.1"})
                     .sides(1, "{type='periodic'}")
                     .set("time.step", 1.0 / n)
                     .set("species.u.initial", "'1 + cos(2*pi*x)'")
                     .set("species.u.exact", fmt::format("'1 + {}*cos(2*pi*x) - ({})*sin(2*pi*x)'",
                                                         wave.real(), wave.imag())))
        .error();
  };
  CHECK(error(128) < 5e-4);
  CHECK(test::convergence_order({32, 64, 128}, error) > 1.7);
}

TEST_CASE("sources and reactions act on immobile water too, and its mass counts") {
  const auto found =
      solve(column(2, 0.5, 0.4)
                .set("subdomain.soil.order", GENERATE(1, 2))
                .set("subdomain.soil.cells", "triangles")
                .set("species.u", "{diffusivity=1, initial=2, source=1, exact='1 + exp(-t)'}")
                .set("reaction", "[{equation='u ->', rate='u'}]"));
  CHECK(found.error() < 1e-3);
  CHECK_THAT(found.balance().initial_mass, WithinRel(2 * 0.5, 1e-12));
  CHECK_THAT(found.balance().mass, WithinRel(0.5 * (1 + std::exp(-1)), 1e-3));
  CHECK_THAT(found.subdomains[0].description.porosity, WithinRel(0.5, 1e-12));
  CHECK(found.balance().mass_balance_error < 1e-13);
}

TEST_CASE("a sharp reacting front keeps its bounds and its mass beside immobile water") {
  const double rate = GENERATE(0.0, 0.3, 30.0, 1e5);
  const double step = GENERATE(0.01, 0.25);
  const std::string inlet = GENERATE("inflow", "value");
  CAPTURE(rate, step, inlet);
  const auto found = solve(
      column(2, 0.025, rate)
          .flow(2, {"0.3", "0"})
          .set("time.step", step)
          .set("subdomain.soil.immobile.porosity", "'0.7*(x > 0.3)'")
          .set("species",
               "{A={diffusivity=1e-5}, B={diffusivity=1e-5, initial=1}, C={diffusivity=1e-5}}")
          .set("reaction", "[{equation='A + B -> C', rate='20*A*B'}]")
          .set("boundary.xmin",
               fmt::format("{{type='{}', value={{A='t < 0.5', B=0, C=0}}}}", inlet))
          .set("boundary.xmax", "{type='outflow'}"));
  CHECK(found.balance(2).run_max > 0.05);
  for (const SpeciesBalance& balance : found.last.balances) {
    CHECK(balance.run_min > -1e-6);
    CHECK(balance.run_max < 1 + 1e-6);
    CHECK(balance.mass_balance_error < 1e-11);
  }
}

TEST_CASE("two overlapping meshes with immobile water give what one does") {
  const auto flood = [](Case given) {
    return solve(given.flow(1, {"0.3"})
                     .set("boundary.xmin", "{type='inflow', value=1}")
                     .set("boundary.xmax", "{type='outflow'}"));
  };
  const auto split =
      flood(column(1, 0.02, 0.5)
                .set("subdomain.soil.box.max", "[0.6]")
                .slab("fine", "fem", 1, 0.4, 1, 0.01)
                .set("subdomain.fine.porosity", 0.2)
                .set("subdomain.fine.immobile", "{porosity=0.3, exchange_rate=0.5}"));
  const auto whole = flood(column(1, 0.01, 0.5));
  CHECK_THAT(split.last.boundaries[1].concentrations[0],
             WithinAbs(whole.last.boundaries[1].concentrations[0], 2e-3));
  CHECK(split.balance().mass_balance_error < 1e-12);
}

TEST_CASE("immobile water that cannot be is refused") {
  const auto refusal = [](const std::string& table) {
    return test::refusal(column(1, 0.5, 1).set("subdomain.soil.immobile", table));
  };
  CHECK_THAT(refusal("{porosity=0.9, exchange_rate=1}"), says("more than 1"));
  CHECK_THAT(refusal("{porosity=0.1}"), says("exchange_rate: is missing"));
  CHECK_THAT(refusal("{porosity=0.1, exchange_rate=-1}"), says("exchange_rate"));
  CHECK_THAT(refusal("{porosity='0.1*t', exchange_rate=1}"), says("cannot depend on t"));
}
