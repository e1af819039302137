// Windows, which meet their meshes by the Robin exchange.
#include <fmt/format.h>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"
#include "tests/support/rough_mesh.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A + B -> C in a pack of discs, of which a sixth is resolved.
Case pack() {
  return Case(R"(
    time = { end = 6, step = 0.5 }
    species.A.diffusivity = 0.02
    species.B = { diffusivity = 0.02, initial = 1 }
    species.C.diffusivity = 0.02
    reaction = [{ equation = "A + B -> C", rate = "0.3*A*B" }]
    flow = { viscosity = 1, density = 1, tolerance = 1e-5 }
    boundary.xmin = { type = "inflow", value = { A = 1, B = 0, C = 0 }, pressure = 500 }
    boundary.xmax = { type = "outflow", pressure = 0 }
    output.probes.inside = [1, 1]
    [subdomain.soil]
    method = "fem"
    box = { min = [0, 0], max = [3, 2] }
    spacing = 0.1
    porosity = 0.7
    formation_factor = 1.86
    permeability = 6e-4
    [subdomain.pores]
    method = "lbm"
    box = { min = [0.5, 0.5], max = [1.5, 1.5] }
    spacing = 0.03125
    solid = "(mod(4*x, 1) - 0.5)^2 + (mod(4*y, 1) - 0.5)^2 < 0.3/pi"
  )");
}

/// Open fluid in an oblique flow, with a mesh named "soil".
Case open_fluid() {
  Case given = steady("1", 0.005, 0.2, 0.02);
  given.slab("soil", "fem", 2, 0, 1, 0.04)
      .flow(2, {"0.8", "0.6"})
      .sides(2, "{type='inflow', value=1}");
  return given;
}

std::string lattice(const char* low, const char* high, double spacing) {
  return fmt::format("{{method='lbm', spacing={}, box={{min=[{}], max=[{}]}}}}", spacing, low,
                     high);
}

}  // namespace

TEST_CASE("a window takes one pass an exchange, and keeps its bounds and its invariant",
          "[large]") {
  const std::string rate = GENERATE("0.3*A*B", "instant");
  CAPTURE(rate);
  const Case given = pack().set("reaction", "[{equation='A + B -> C', rate='" + rate + "'}]");
  const Solution found = solve(given);
  CHECK(found.exchanges > found.last.steps);
  CHECK(found.mean_passes() <= 1.2);
  for (const SpeciesBalance& balance : found.last.balances) {
    CHECK(balance.run_min > -1e-6);
    CHECK(balance.run_max < 1 + 1e-6);
    CHECK(balance.mass_balance_error < 1e-12);
    CHECK(balance.largest_remainder > 0);
    CHECK(balance.largest_remainder < 0.02 * 0.7);  // of the window's pores
  }
  const std::vector<double>& inside = found.last.probes[0];
  CHECK_THAT(inside[0] + inside[1] + 2 * inside[2], WithinAbs(1, 1e-8));

  const Solution converged = solve(Case(given).set("coupling.step", 0.02));
  CHECK(converged.exchanges == 300);
  CHECK_THAT(found.balance(2).mass, WithinRel(converged.balance(2).mass, 0.02));
  for (std::size_t s = 0; s < 3; ++s)
    CHECK_THAT(inside[s], WithinAbs(converged.last.probes[0][s], 0.01));
}

TEST_CASE("a pass is repeated only when the estimate of error asks for it") {
  const Case given = pack().set("time.end", 2).set("coupling.step", 0.25);
  CHECK(solve(Case(given).set("coupling.robin_tolerance", 1)).mean_passes() == 1);
  const Solution strict = solve(Case(given).set("coupling.robin_tolerance", 1e-6));
  CHECK(strict.mean_passes() == 4);
  CHECK_THAT(strict.warnings.back(), says("the Robin exchange did not settle"));
}

TEST_CASE("the Robin exchange is the default only where the overlap would hold solid") {
  const auto is_window = [](const Case& given) {
    return solve(Case(given).set("time.end", 0.5).set("reaction", "[]")).exchanges > 0;
  };
  CHECK(is_window(pack()));
  CHECK_FALSE(is_window(pack().set("coupling.exchange", "flux")));
  CHECK_FALSE(is_window(pack().set("coupling.exchange", "value")));
  const Case one_grain = pack().set("subdomain.pores.solid", "(x - 1.1)^2 + (y - 1.2)^2 < 0.01");
  CHECK_FALSE(is_window(one_grain));
  CHECK(is_window(Case(one_grain).set("coupling.exchange", "robin")));
  CHECK_THAT(refusal(open_fluid()
                         .set("subdomain.pores", lattice("0.2,0.2", "0.6,0.6", 0.02))
                         .set("coupling.exchange", "robin")
                         .flow(2, {"t", "0"})),
             says("coupling.exchange: it cannot be \"robin\" where the velocity depends on t"));
}

TEST_CASE("every wall of a window reacts") {
  const Case given =
      pack().set("reaction", "[{equation='B -> C', on='solid', rate='1e-3'}]").set("time.end", 0.5);
  const Solution found = solve(given);
  const double area = found.last.solids[1]->wall_area;
  CHECK_THAT(area, WithinRel(16 * 2 * std::sqrt(0.3 * 3.14159) / 4, 0.1));
  CHECK_THAT(found.balance(2).produced, WithinRel(1e-3 * 0.5 * area, 1e-9));
  CHECK(solve(Case(given).set("coupling.exchange", "flux")).balance(2).produced <
        0.75 * found.balance(2).produced);
}

TEST_CASE("a window between meshes passes a steady flux, whether they overlap it or touch it") {
  const int dimension = GENERATE(1, 2, 3);
  const double reach = GENERATE(0.0, 0.13);
  CAPTURE(dimension, reach);
  Case given = steady("1 - x", 1, 2, 0.05);
  given.slab("left", "fem", dimension, 0, 0.3 + reach, 0.1, 0.2)
      .slab("pores", "lbm", dimension, 0.3, 0.7, 0.04, 0.2)
      .slab("right", "fem", dimension, 0.7 - reach, 1, 0.07, 0.2)
      .set("subdomain.right.substeps", 3)
      .set("coupling.exchange", "robin")
      .set("boundary.xmin", value_of("1"))
      .set("boundary.xmax", value_of("0"));
  const Solution found = solve(given);
  // Each face adds the resistance of a sixteenth of a cell.
  CHECK_THAT(found.balance().outward_rate[1],
             WithinRel(std::pow(0.2, dimension - 1) / 1.005, 1e-4));
  CHECK_THAT(found.balance().mass, WithinRel(std::pow(0.2, dimension - 1) / 2, 1e-4));
}

TEST_CASE("a window cuts the cells of a Gmsh mesh exactly") {
  const auto [type, order] =
      GENERATE(table<CellType, int>({{CellType::triangle, 1}, {CellType::quadrilateral, 2}}));
  const RoughMesh mesh(type, {3, 2}, {24, 16, 1}, 5);
  const Case aligned = pack().set("reaction", "[]").set("time.end", 4);
  Case given = aligned;
  given.set("subdomain.soil", mesh.table())
      .set("subdomain.soil.order", order)
      .set("subdomain.soil.porosity", 0.7)
      .set("subdomain.soil.formation_factor", 1.86)
      .set("subdomain.soil.permeability", 6e-4);
  const Solution found = solve(given);
  const Solution expected = solve(aligned);
  CHECK_THAT(found.balance(1).initial_mass, WithinRel(expected.balance(1).initial_mass, 1e-6));
  CHECK_THAT(found.fluid_rate(1), WithinRel(expected.fluid_rate(1), 0.003));
  CHECK_THAT(found.last.probes[0][0], WithinAbs(expected.last.probes[0][0], 0.01));
}

TEST_CASE("a window and a lattice with an overlap share a mesh") {
  const std::string schedule = GENERATE("serial", "concurrent");
  const Solution found = solve(pack()
                                   .set("reaction", "[]")
                                   .set("subdomain.void", lattice("1.8,0.8", "2.4,1.4", 0.05))
                                   .set("coupling.schedule", schedule)
                                   .set("species.C.initial", 1)
                                   .set("boundary.xmin.value.C", 1));
  CHECK(found.exchanges > 0);
  CHECK(found.max_iterations > 1);
  CHECK(found.balance(0).mass_balance_error < 1e-11);
  CHECK(found.balance(0).run_min > -1e-6);
  CHECK(found.balance(2).run_max - found.balance(2).run_min < 1e-7);
}

TEST_CASE("a uniform field stays so round any lattice in a given velocity") {
  const std::string exchange = GENERATE("flux", "robin");
  const int order = GENERATE(1, 2);
  CAPTURE(exchange, order);
  const RoughMesh mesh(CellType::triangle, {1, 1}, {20, 20, 1}, 2);
  Case given = open_fluid()
                   .set("subdomain.soil", mesh.table())
                   .set("subdomain.soil.order", order)
                   .set("coupling.exchange", exchange);
  CHECK(solve(Case(given).set("subdomain.pores", lattice("0.3,0.3", "0.7,0.7", 0.02))).error() <
        (order == 1 ? 1e-7 : 2e-6));

  // On a named boundary, which a side of the bounding box does not stand for.
  given.set("boundary", "{inlet={type='inflow', value=1}, outlet={type='outflow'}}")
      .flow(2, {"1", "0"});
  const Solution found = solve(given.set("subdomain.pores", lattice("0,0.3", "0.4,0.7", 0.02)));
  CHECK(found.error() < (order == 1 ? 1e-7 : 2e-6));
  CHECK_THAT(found.balance().outward_rate[4], WithinRel(-1, 1e-6));
}

TEST_CASE("and round two lattices that overlap each other") {
  const std::string second =
      GENERATE(lattice("0.4,0.4", "0.8,0.7", 0.01), lattice("0.413,0.377", "0.803,0.702", 0.013),
               lattice("0.4,0.4", "0.8,0.7", 0.005));
  CAPTURE(second);
  CHECK(solve(open_fluid()
                  .set("subdomain.first", lattice("0.2,0.2", "0.55,0.55", 0.01))
                  .set("subdomain.second", second))
            .error() < 1e-9);
}
