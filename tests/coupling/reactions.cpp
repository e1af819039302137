#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// From 0 to 1: a mesh, a lattice, or a lattice between two meshes.
Case& lay_out(Case& given, const std::string& layout, int dimension, double spacing) {
  if (layout != "hybrid") return given.slab("part", layout, dimension, 0, 1, spacing, 0.1);
  return given.slab("left", "fem", dimension, 0, 0.41, 1.3 * spacing, 0.1)
      .slab("part", "lbm", dimension, 0.3, 0.7, spacing, 0.1)
      .slab("right", "fem", dimension, 0.59, 1, 1.3 * spacing, 0.1);
}

Case three_species(const std::string& reaction, double diffusivity_of_b, double end, double step) {
  Case given;
  given.set("species.A", "{diffusivity=0.01, initial='x < 0.5'}")
      .set("species.B", "{initial='0.8*(x > 0.5)'}")
      .set("species.B.diffusivity", diffusivity_of_b)
      .set("species.C", "{diffusivity=0.01}")
      .set("reaction", "[{equation='A + 2 B -> C', " + reaction + "}]");
  return given.set("time.end", end).set("time.step", step);
}

}  // namespace

TEST_CASE("a rate law is second order with transport, up to boundaries and across interfaces",
          "[large]") {
  const std::string layout = GENERATE("fem", "lbm", "hybrid");
  const int dimension = GENERATE(1, 2);
  CAPTURE(layout, dimension);
  const double order = convergence_order({20, 40, 80}, [&](int n) {
    Case given = travelling_wave(dimension);
    const std::string wave = "(exp(-t)*sin(2*x + 1.3*y + 0.4 + t) + 2)";
    given.set("species.v", "{diffusivity=0.3, exact='3*t', source='3 - " + wave + "^2'}")
        .set("reaction",
             "[{equation='u -> v', rate='u^2'}, {equation='-> u', rate='" + wave + "^2'}]")
        .sides(dimension, "{type='value', value={u='" + wave + "', v='3*t'}}");
    return solve(lay_out(given, layout, dimension, 1.0 / n)
                     .set("time.end", 0.25)
                     .set("time.step", 0.5 / n))
        .error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("every kind of reaction keeps its invariants, and converges in few iterations",
          "[large]") {
  const std::string layout = GENERATE("fem", "lbm", "hybrid");
  const std::string reaction =
      GENERATE("rate='instant'", "equilibrium=1e6", "rate='20*A*B'", "rate='1e8*A*B'");
  const double diffusivity = GENERATE(0.01, 0.03);
  CAPTURE(layout, reaction, diffusivity);
  Case given = three_species(reaction, diffusivity, 2, 0.05);
  const Solution found = solve(lay_out(given, layout, 1, 0.02));
  for (const auto& [species, times] : {std::pair(0, 1), std::pair(1, 2)}) {
    CHECK_THAT(
        found.balance(species).mass + times * found.balance(2).mass,
        WithinRel(found.balance(species).initial_mass + times * found.balance(2).initial_mass,
                  1e-12));
  }
  for (const SpeciesBalance& balance : found.last.balances) {
    CHECK(balance.mass_balance_error < 1e-11);
    CHECK(balance.min > -1e-3);
  }
  CHECK(found.balance(2).mass > 0.04);
  CHECK(found.mean_iterations < 8);
}

TEST_CASE("an instant front moves as the similarity solution has it when diffusivities differ") {
  // With D of 0.01 and 0.04 the front is at 0.5 + 0.2 s sqrt(t), where the two fluxes match.
  const std::string layout = GENERATE("fem", "lbm", "hybrid");
  CAPTURE(layout);
  double s = 0;
  for (int k = 0; k < 60; ++k)
    s += 0.3 * std::log(2 * 0.1 * std::exp(-s * s) / std::erfc(-s) /
                        (0.2 * 0.8 * std::exp(-s * s / 4) / std::erfc(s / 2)));
  Case given = three_species("rate='instant'", 0.04, 0.2, 0.002);
  given.set("constants.s", s)
      .set("species.A.initial", "(1 - sign(x - 0.5)) / 2")
      .set("species.B.initial", "0.4 * (1 + sign(x - 0.5))")
      .set("species.A.exact", "max(0, 1 - erfc((0.5 - x) / sqrt(0.04*t)) / erfc(-s))")
      .set("species.B.exact", "0.8 * max(0, 1 - erfc((x - 0.5) / sqrt(0.16*t)) / erfc(s/2))");
  for (const SubdomainResult& part : solve(lay_out(given, layout, 1, 0.0025)).subdomains) {
    CHECK(part.max_error[0] < 5e-3);
    CHECK(part.max_error[1] < 5e-3);
  }
}

TEST_CASE("an equilibrium keeps eight digits of a species twelve orders below the others") {
  const std::string layout = GENERATE("fem", "lbm", "hybrid");
  const double diffusivity = GENERATE(0.01, 0.03);
  CAPTURE(layout, diffusivity);
  Case given = three_species("equilibrium=1e12", diffusivity, 0.5, 0.1);
  given.set("species.A.initial", "0.5 + 0.2*x")
      .set("species.B.initial", "3 - x^2")
      .flow(1, {"0.1"})
      .set("boundary.xmax.type", "outflow");
  const Solution found =
      solve(lay_out(given, layout, 1, 0.02)
                .set("boundary.xmin", "{type='inflow', value={A=0.5, B=3, C=0}}"));
  for (std::size_t first = 0; first < found.fields.size(); first += 3) {
    for (std::size_t k = 0; k < found.fields[first].size(); ++k) {
      CHECK_THAT(found.fields[first + 2][k] / found.fields[first][k] /
                     std::pow(found.fields[first + 1][k], 2),
                 WithinRel(1e12, 1e-8));
    }
  }
}

TEST_CASE("chemistry that does not converge fails the run, and names the place") {
  const std::string layout = GENERATE("fem", "lbm");
  Case given = three_species("rate='x > 0.99 ? log(A - 1) : 0'", 0.01, 1, 0.5);
  CHECK_THROWS_WITH(solve(lay_out(given, layout, 1, 0.1)),
                    says("subdomain \"part\": the chemistry did not converge at (1, 0, 0)"));
}
