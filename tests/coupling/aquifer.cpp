// Heads, thickness, recharge, wells, and a flow that follows a series.
#include <fmt/format.h>
#include <fstream>
#include <unistd.h>

#include "core/error.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

/// 4 × 2 (× 2), between heads of 11 and 10. The boundaries after the sides are numbered from 2 ×
/// `dimension` on, in the order of their names.
Case aquifer(int dimension, double spacing = 0.25) {
  Case given(R"(
    time = {end = 2, step = 0.25}
    species.u.diffusivity = 0.01
    boundary = {xmin.head = 11, xmax.head = 10})");
  return given.slab("sand", "fem", dimension, 0, 4, spacing, 2)
      .set("subdomain.sand.conductivity", 2)
      .set("subdomain.sand.porosity", 0.5);
}

/// Squares of 0.5 over 4 × 2, with a line along x = 1 and a point at (3, 1), and one off the nodes.
/// Another point has the line's name, and must not join it.
class RiverMesh {
 public:
  RiverMesh() {
    std::ofstream file(path_);
    file << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n0 1 \"river\"\n1 1 "
            "\"river\"\n0 2 "
            "\"spring\"\n0 3 \"loose\"\n$EndPhysicalNames\n$Nodes\n46\n46 3.3 1.3 0\n";
    for (int k = 0; k < 45; ++k)
      file << fmt::format("{} {} {} 0\n", k + 1, 0.5 * (k % 9), 0.5 * std::floor(k / 9.0));
    file << "$EndNodes\n$Elements\n39\n100 15 2 1 3 26\n101 15 2 2 1 25\n102 15 2 3 2 46\n";
    for (int k = 0; k < 4; ++k)
      file << fmt::format("{} 1 2 1 1 {} {}\n", 201 + k, 3 + 9 * k, 12 + 9 * k);
    for (int k = 0; k < 32; ++k) {
      const int low = 1 + k + k / 8;
      file << fmt::format("{} 3 2 0 1 {} {} {} {}\n", k + 1, low, low + 1, low + 10, low + 9);
    }
    file << "$EndElements\n";
  }
  RiverMesh(const RiverMesh&) = delete;
  RiverMesh& operator=(const RiverMesh&) = delete;
  ~RiverMesh() { (void)std::remove(path_.c_str()); }

  [[nodiscard]] Case given() const {
    return aquifer(2).set(
        "subdomain.sand",
        fmt::format("{{method='fem', mesh='{}', conductivity=2}}", path_.string()));
  }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / fmt::format("river{}.msh", getpid());
};

}  // namespace

// T h'' = -R, with T = 2 × 5 and R = 0.5.
TEST_CASE("recharge raises a parabola, and amounts are for the whole thickness") {
  const auto found = solve(aquifer(2)
                               .set("subdomain.sand.thickness", 5)
                               .set("subdomain.sand.recharge", 0.5)
                               .set("subdomain.sand.recharge_value", 3)
                               .set("subdomain.sand.order", GENERATE(1, 2))
                               .set("output.probes.middle", "[2, 1]")
                               .set("species.u.initial", 1));
  CHECK_THAT(found.last.heads[0], WithinRel(10.5 + 0.5 * 4 / 20, 1e-10));
  CHECK_THAT(found.fluid_rate(1), WithinRel(5 + 2, 1e-10));
  CHECK_THAT(found.balance().initial_mass, WithinRel(0.5 * 8 * 5, 1e-12));
  CHECK_THAT(found.balance().outward_total[4], WithinRel(-0.5 * 8 * 3 * 2, 1e-12));
  CHECK_THAT(WaterBudget(found.last).inflow, WithinRel(7, 1e-10));
  CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("a wedge conducts as the logarithm of its thicknesses says") {
  const auto found = solve(aquifer(2, 0.125)
                               .set("subdomain.sand.thickness", "'1 + x'")
                               .set("species.u.initial", 1)
                               .set("boundary.xmin.value", 1));
  CHECK_THAT(found.fluid_rate(1), WithinRel(2 * 2 / std::log(5), 1e-3));
  CHECK_THAT(found.balance().mass, WithinRel(0.5 * 2 * 12, 1e-9));
  CHECK_THAT(found.subdomains[0].description.porosity, WithinRel(0.5, 1e-12));
}

TEST_CASE("a well draws the head down as Thiem's formula says") {
  const int dimension = GENERATE(2, 3);
  Case given = aquifer(dimension, 0.125);
  given.sides(2, "{head='10 + 3/(2*pi*2*2) * log(sqrt((x - 2.03)^2 + (y - 1)^2))'}")
      .set("well.pump", "{position=[2.03, 1], rate=-3}")
      .set("time.end", 0.25)
      .set("output.probes.near", dimension == 2 ? "[1.5, 1]" : "[1.5, 1, 0.3]");
  given.set(dimension == 2 ? "subdomain.sand.thickness" : "subdomain.sand.spacing",
            dimension == 2 ? "2" : "[0.125, 0.125, 0.7]");
  CHECK_THAT(solve(given).last.heads[0],
             WithinAbs(10 + 3 / (8 * std::numbers::pi) * std::log(0.53), 1e-3));
}

TEST_CASE("a screen shares its rate by transmissivity") {
  const auto found =
      solve(aquifer(3, 0.5)
                .set("subdomain.sand.conductivity", "'z < 1 ? 1 : 9'")
                .set("species.u", "{diffusivity=0, initial='z > 1'}")
                .set("well.pump", "{position=[2.2, 0.9], screen=[0.3, 1.1], rate=-1}")
                .set("time", "{end=1e-6, step=1e-6}"));
  const Weights& rates = found.flows[0]->leaving[6];
  CHECK(rates.size() == 16);
  CHECK_THAT(found.fluid_rate(6), WithinRel(1, 1e-12));
  double top = 0;  // a tenth of what enters from z = 1 to 1.1 goes to z = 1.5
  for (const Weight& each : std::span(rates).last(4)) top += each.value;
  CHECK_THAT(top, WithinRel(0.1 * 0.9 / (0.7 + 0.9), 1e-5));
}

TEST_CASE("wells and recharge keep a uniform field, the bounds and the mass, in a hybrid too") {
  const std::string other = GENERATE("", "fem", "lbm");
  CAPTURE(other);
  Case given = aquifer(2);
  given.set("species.uniform", "{diffusivity=0.02, initial=0.7, retardation=2}")
      .set("series.pumping.points", "[[0, -2e-4], [6100, 0], [9000, 1e-4]]")
      .set("series.river", "{points=[[0, 11], [2e4, 9.5]], interpolation='linear'}")
      .set("time", "{end=2e4, step=2500}")
      .set("species.u.diffusivity", 1e-5)
      .set("species.uniform.diffusivity", 2e-5)
      .set("subdomain.sand.conductivity", 1e-4)
      .set("subdomain.sand.thickness", 3)
      .set("subdomain.sand.recharge", 1e-6)
      .set("subdomain.sand.recharge_value", "{u=0, uniform=0.7}")
      .set("well.source", "{position=[0.9, 1.1], rate=1e-4, value={u=1, uniform=0.7}}")
      .set("well.pump", "{position=[3.3, 0.6], rate='pumping', value={u=0, uniform=0.7}}")
      .set("boundary.xmin", "{head='river', value={u=0, uniform=0.7}}")
      .set("boundary.xmax.value", "{u=0, uniform=0.7}");
  if (other == "lbm") {
    given
        .set("subdomain.pores",
             "{method='lbm', spacing=0.0625, box={min=[1.5, 0.5], max=[2.5, 1.5]}, solid='(x - "
             "2)^2 + (y - 1)^2 < 0.1 || abs(x - 1.5) + abs(y - 1) < 0.2'}")
        .set("flow", "{viscosity=1e3, density=1}");
  } else if (other == "fem") {
    given.set("subdomain.sand.box.max", "[3.5, 2]")
        .set("subdomain.fine",
             "{method='fem', spacing=0.125, box={min=[3, 0], max=[4, 2]}, conductivity=1e-4, "
             "porosity=0.5, thickness=3}");
  }
  const auto found = solve(given);
  CHECK(found.last.steps == 10);
  CHECK(found.flow_solves == 10);
  CHECK_THAT(found.balance(0).outward_total[6], WithinRel(-2.0, 1e-10));
  CHECK_THAT(found.balance(1).outward_total[5], WithinRel(0.7 * (1.22 - 1.1), 1e-5));
  CHECK(found.fluid_rate(0) > 0);
  CHECK(std::abs(WaterBudget(found.last).error()) < 1e-8);
  CHECK(found.balance(0).run_min > -1e-7);
  CHECK(found.balance(0).run_max < 1 + 1e-7);
  CHECK(found.balance(1).run_max - found.balance(1).run_min < (other == "fem" ? 0.02 : 1e-6));
  for (const SpeciesBalance& balance : found.last.balances)
    CHECK(balance.mass_balance_error < 1e-10);
}

TEST_CASE("the flow is solved again only when its series changes") {
  const auto found =
      solve(aquifer(2)
                .set("series.stage.points", "[[0, 11], [0.6, 12], [1, 12], [1.5, 10.5]]")
                .set("boundary.xmin", "{head='stage', value=1}"));
  CHECK(found.flow_solves == 3);
  CHECK_THAT(found.balance().outward_total[0], WithinRel(-(0.6 * 1 + 0.9 * 2 + 0.5 * 0.5), 1e-10));
}

TEST_CASE("two wells that balance need no head") {
  const auto found =
      solve(aquifer(2)
                .set("boundary", "{}")
                .set("well", "{a={position=[0, 0], rate=1, value=1}, b={position=[4, 2], rate=-1}}")
                .set("time", "{end=40, step=1}"));
  CHECK_THAT(found.last.boundaries[5].concentrations[0], WithinAbs(1, 1e-3));
}

// A point's second moments grow by 2 α |q| t / φ along each axis.
TEST_CASE("each of three dispersivities spreads along its own axis") {
  Case given(R"case(
    time = {end = 1, step = 0.1}
    constants = {a = "0.1 + 4*0.1", b = "0.1 + 4*0.04", c = "0.1 + 4*0.01"}
    [species.u]
    diffusivity = 0
    initial = "exp(-(x^2 + y^2 + z^2)/0.1)"
    exact = "sqrt(0.1^3/(a*b*c)) * exp(-(0.6*x + 0.8*y - 1)^2/a - (0.8*x - 0.6*y)^2/b - z^2/c)"
    [subdomain.sand]
    method = "fem"
    box = {min = [-1.2, -1.2, 0], max = [2.1, 2.4, 0.9]}
    spacing = 0.1
    dispersivity = [0.1, 0.04, 0.01])case");
  CHECK(solve(given.flow(3, {"0.6", "0.8", "0"})
                  .set("boundary.xmax.type", "outflow")
                  .set("boundary.ymax.type", "outflow"))
            .error() < 0.012);  // of 0.23
}

TEST_CASE("conditions hold on a line and a point inside a mesh") {
  const RiverMesh mesh;
  Case given = mesh.given()
                   .set("subdomain.sand.order", GENERATE(1, 2))
                   .set("output.probes.spring", "[3, 1]");
  SECTION("a river's head") {
    const auto found = solve(given.set("boundary.river", "{head=13, value=1}"));
    CHECK_THAT(found.fluid_rate(0), WithinRel(4 * 2.0, 1e-10));
    CHECK_THAT(found.balance().outward_rate[4], WithinRel(-12, 1e-10));
    CHECK_THAT(found.last.heads[0], WithinRel(11, 1e-10));
  }
  SECTION("a spring's flow rate") {
    const auto found = solve(given.set("boundary.spring", "{type='outflow', flow_rate=-0.3}"));
    CHECK_THAT(found.fluid_rate(4), WithinRel(0.3, 1e-9));
  }
  SECTION("a value, and a flux") {
    const auto found = solve(given.set("boundary.spring", "{type='value', value=0.4}")
                                 .set("boundary.river", "{type='flux', value=-0.1}"));
    CHECK_THAT(found.last.probes[0][0], WithinRel(0.4, 1e-12));
    CHECK_THAT(found.balance().outward_total[4], WithinRel(-0.1 * 2 * 2, 1e-12));
    CHECK(found.balance().mass_balance_error < 1e-12);
  }
  SECTION("what cannot hold is refused") {
    CHECK_THAT(test::refusal(Case(given).set("boundary.loose.head", 1)), says("embed it"));
    CHECK_THAT(test::refusal(Case(given).set("boundary.river.velocity", "[1, 0]")),
               says("inside a mesh"));
    CHECK_THAT(test::refusal(Case(given).set("boundary.river.type", "outflow")),
               says("inside a mesh"));
  }
}

TEST_CASE("what is wrong with an aquifer is named") {
  const auto [key, value, words] = GENERATE(table<std::string, std::string, std::string>(
      {{"well.w.position", "[5, 1]", "well.w: (5, 1, 0) lies outside the mesh"},
       {"well.w.rate", "'x'", "one number"},
       {"well.w.rate", "'3 m/d'", "wrong dimension"},
       {"well.w.screen", "[0, 1]", "only a well in 3D"},
       {"well.xmin", "{position=[1, 1], rate=1}", "rename one"},
       {"boundary", "{}", "well.w: it pumps from a closed domain"},
       {"boundary.xmin.pressure", "1", "not both"},
       {"subdomain.sand.permeability", "1", "remove one"},
       {"subdomain.sand.thickness", "0", "thickness: is 0"},
       {"subdomain.sand.recharge_value", "1", "no recharge"},
       {"subdomain.pores", "{method='lbm', spacing=0.125, box={min=[0.5, 0.5], max=[1.5, 1.5]}}",
        "lies in the lattice"}}));
  CHECK_THAT(test::refusal(aquifer(2).set("well.w", "{position=[1, 1], rate=-1}").set(key, value)),
             says(words));
  CHECK_THAT(
      test::refusal(aquifer(3, 1).set("well.w", "{position=[1, 1], screen=[1, 3], rate=-1}")),
      says("only 1 of its screen"));
}
