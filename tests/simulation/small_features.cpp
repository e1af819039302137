// Data that are smaller than a cell or a step keep their amounts.
#include <fmt/format.h>
#include <numbers>

#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"
#include "tests/support/rough_mesh.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case field(const std::string& method, int dimension = 2) {
  Case given;
  given.slab("field", method, dimension, 0, 20, 2, 10)
      .set("species.u.diffusivity", 1)
      .set("time", "{end=1, step=0.1}");
  return given;
}

const std::string speck = "(abs(x - 10) < 0.2 && abs(y - 5) < 0.2)";  // of area 0.16

}  // namespace

TEST_CASE("a small source or first patch has its amount, and is warned of") {
  const auto [kind, order] = GENERATE(table<std::string, int>({{"lbm", 0},
                                                               {"quadrilaterals", 1},
                                                               {"quadrilaterals", 2},
                                                               {"triangles", 1},
                                                               {"triangles", 2},
                                                               {"rough", 1},
                                                               {"rough", 2}}));
  CAPTURE(kind, order);
  const RoughMesh rough(CellType::quadrilateral, {20, 10}, {10, 5, 1}, 1);
  Case given = field(kind == "lbm" ? "lbm" : "fem");
  if (kind == "rough") given.set("subdomain.field", rough.table());
  if (kind == "triangles") given.set("subdomain.field.cells", kind);
  if (kind != "lbm") given.set("subdomain.field.order", order);

  const Solution source = solve(Case(given).set("species.u.source", speck));
  CHECK_THAT(source.balance().mass, WithinRel(0.16, 1e-4));
  CHECK(source.balance().mass_balance_error < 1e-12);
  CHECK_THAT(warnings_of(source),
             says("species.u.source: it has a feature narrower than a cell of \"field\", near ("));
  const Solution first = solve(Case(given).set("species.u.initial", speck));
  CHECK_THAT(first.balance().mass, WithinRel(0.16, 1e-4));
  CHECK(first.balance().initial_mass > 0);
  CHECK_THAT(warnings_of(first), says("species.u.initial: it has a feature"));
  const Solution brief =
      solve(Case(given).set("species.u.source", speck + " && t > 0.32 && t < 0.33"));
  CHECK_THAT(brief.balance().mass, WithinRel(0.0016, 1e-3));
  const Solution hill =
      solve(Case(given).set("species.u.source", "exp(-((x - 9.1)^2 + (y - 5.1)^2) / 0.01)"));
  CHECK_THAT(hill.balance().mass, WithinRel(0.01 * std::numbers::pi, 0.01));
}

TEST_CASE("so has a small ball") {
  const std::string method = GENERATE("fem", "lbm");
  const Solution found =
      solve(field(method, 3).set("species.u.source", "(x - 9)^2 + (y - 5)^2 + (z - 5)^2 < 0.09"));
  CHECK_THAT(found.balance().mass, WithinRel(0.036 * std::numbers::pi, 0.01));
}

TEST_CASE("a wide patch has its amount wherever its edges fall, and no warning") {
  const std::string method = GENERATE("fem", "lbm");
  const double edge = GENERATE(4.0, 4.7);
  const Solution found =
      solve(field(method).set("species.u.initial", fmt::format("abs(x - 10) < {} && y < 6", edge)));
  CHECK_THAT(found.balance().mass, WithinRel(12 * edge, 1e-5));
  CHECK(found.balance().run_max <= 1 + 1e-9);
  CHECK(found.warnings.empty());
}

TEST_CASE("a source in an overlap counts once") {
  Case given =
      field("fem").slab("pores", "lbm", 2, 9, 30, 1, 10).set("subdomain.field.box.max", "[13, 10]");
  CHECK_THAT(solve(given.set("species.u.source", speck)).balance().mass, WithinRel(0.16, 1e-4));
}

TEST_CASE("a short pulse and a narrow slot on a boundary have their amounts") {
  const std::string method = GENERATE("fem", "lbm");
  Case given = field(method).flow(2, {"1", "0"}).set("boundary.xmax.type", "outflow");
  const Solution pulse =
      solve(Case(given).set("boundary.xmin", "{type='inflow', value='t < 0.004'}"));
  CHECK_THAT(-pulse.balance().outward_total[0], WithinRel(0.04, 1e-4));
  const Solution slot =
      solve(given.set("boundary.xmin", "{type='inflow', value='abs(y - 5) < 0.1'}"));
  CHECK_THAT(warnings_of(slot), says("boundary.xmin.value: it has a feature"));
  if (method == "fem") CHECK_THAT(-slot.balance().outward_total[0], WithinRel(0.2, 1e-4));
}

TEST_CASE("a thin barrier holds back the flow, and the solute") {
  const std::string cells = GENERATE("quadrilaterals", "triangles");
  Case given = field("fem").set("subdomain.field.cells", cells);
  const std::string inside = "(x > 10.2 && x < 10.7)";
  const Solution flow = solve(Case(given)
                                  .set("flow.viscosity", 1)
                                  .set("subdomain.field.permeability", inside + " ? 1e-4 : 1")
                                  .set("boundary.xmin", "{type='inflow', value=1, pressure=1}")
                                  .set("boundary.xmax", "{type='outflow', pressure=0}"));
  CHECK_THAT(flow.fluid_rate(1), WithinRel(10 / (19.5 + 5000), 1e-4));
  CHECK_THAT(warnings_of(flow), says("permeability: it has a feature"));

  given.set("boundary.xmin", value_of("1"))
      .set("boundary.xmax", value_of("0"))
      .set("subdomain.field.theta", 1)
      .set("time", "{end=1e6, step=1e5}");
  for (const auto& [key, value] : {std::pair("species.u.diffusivity", " ? 0.01 : 1"),
                                   {"subdomain.field.formation_factor", " ? 100 : 1"}})
    CHECK_THAT(solve(Case(given).set(key, inside + value)).balance().outward_rate[1],
               WithinRel(10 / (19.5 + 50), 1e-4));
}

TEST_CASE("a solid that falls between a lattice's nodes is warned of") {
  CHECK_THAT(warnings_of(solve(field("lbm").set("subdomain.field.solid", "abs(x - 9) < 0.1"))),
             says("solid: it has a feature"));
}
