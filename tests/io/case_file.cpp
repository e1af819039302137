#include "core/problem/problem.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

constexpr const char* sound_case = R"([constants]
h = "wide / 20"
wide = 1
[time]
end = 1
step = 0.1
[species.A]
diffusivity = 0.1
[subdomain.soil]
method = "fem"
box = { min = [0, 0], max = [0.6, "wide"] }
spacing = 0.1
[subdomain.pores]
method = "lbm"
box = { min = [0.4, 0], max = [1, "wide"] }
spacing = "h"
[boundary.xmin]
type = "value"
value = { A = 1 }
)";

Case edited(const std::string& from, const std::string& to) {
  std::string text = sound_case;
  return Case(text.replace(text.find(from), from.size(), to));
}

}  // namespace

TEST_CASE("constants may use each other in any order, and defaults are as documented") {
  const Problem problem = Case(sound_case).problem();
  CHECK(problem.dimension == 2);
  CHECK(problem.steps == 10);
  CHECK(problem.coupling.exchange == Exchange::flux);
  CHECK(problem.coupling.tolerance == 1e-8);
  CHECK_THAT(problem.subdomains[1].lattice()->pores.shape.spacing, WithinRel(0.05, 1e-14));
  CHECK(problem.subdomains[1].lattice()->stencil == StencilName::d2q5);
  CHECK(problem.subdomains[1].lattice()->collision == Collision::trt);
  CHECK(problem.boundaries[1].type == BoundaryType::wall);
  CHECK(refusal(Case(sound_case)) == "(accepted)");
}

TEST_CASE("a mistake is refused with the file, the line, the key and the cause") {
  const auto [from, to, place, cause] =
      GENERATE(table<std::string, std::string, std::string, std::string>(
          {{"diffusivity", "difusivity", ":8: species.A.difusivity",
            "did you mean \"diffusivity\""},
           {"= 0.1\n[subdomain.soil", "= -0.1\n[subdomain.soil", ":8: species.A.diffusivity",
            "is -0.1"},
           {"= 0.1\n[subdomain.soil", "= '0.9 - x'\n[subdomain.soil", ":8: species.A.diffusivity",
            "at (0.9"},
           {"end = 1", "end = ", ":5", "expected"},
           {"end = 1\n", "", ":4: time.end", "missing"},
           {"step = 0.1", "step = 0", ":6: time.step", "above zero"},
           {"step = 0.1", "step = 'x'", ":6: time.step", "depend"},
           {"wide = 1", "wide = 'h'", ": constants.", "in terms of itself"},
           {"\"fem\"", "\"fe\"", ":10: subdomain.soil.method", "fem, lbm"},
           {"spacing = 0.1", "spacing = 0.1\norder = 6", ":13: subdomain.soil.order", "1 to 5"},
           {"spacing = 0.1", "spacing = 0.1\nporosity = 30", ":13: subdomain.soil.porosity",
            "at most 1"},
           {"spacing = 0.1", "spacing = 1e-9", ":12: subdomain.soil.spacing", "limit"},
           {"spacing = \"h\"", "spacing = 0.07", ":16: subdomain.pores.spacing", "must divide"},
           {"spacing = \"h\"", "spacing = 0.1\nlattice = 'D3Q7'", ":17: subdomain.pores.lattice",
            "2D"},
           {"spacing = \"h\"", "spacing = 0.1\nsolid = 1", ":13: subdomain.pores", "all solid"},
           {"[0.4, 0]", "[0.7, 0]", ":13: subdomain.pores", "gap of 0.1"},
           {"[0.4, 0]", "[0.6, 0]", ":13: subdomain.pores", "does not overlap"},
           {"box = { min = [0, 0], max = [0.6, \"wide\"] }\nspacing = 0.1", "mesh = 'none.msh'",
            ":11: subdomain.soil.mesh", "none.msh"},
           {"boundary.xmin", "boundary.zmin", ":17: boundary.zmin", "xmin, xmax, ymin, ymax"},
           {"{ A = 1 }", "{ B = 1 }", ":19: boundary.xmin.value.B", "species"},
           {"{ A = 1 }", "1\n[output]\nprobes = { well = [3, 0] }", ":21: output.probes.well",
            "no subdomain"}}));
  CAPTURE(to);
  CHECK_THAT(refusal(edited(from, to)), says("case.toml") && says(place) && says(cause));
}

TEST_CASE("quantities may carry units, which are checked, and leave expressions as they were") {
  Case given(sound_case);
  given.set("constants", "{h='5 cm', wide='1000 mm', inflow=2, s=4}")
      .set("time", "{end='2 h', step='0.5min'}")
      .set("species.A", "{diffusivity='0.864 cm²/d', initial='inflow', source='2 /s'}");
  const Problem problem = given.set("boundary.xmin.value", "3 mmol/L")
                              .set("subdomain.soil.permeability", "1300 mD")
                              .problem();
  CHECK(problem.steps == 240);
  CHECK_THAT(problem.species[0].diffusivity(), WithinRel(1e-9, 1e-12));
  CHECK(problem.species[0].source() == 0.5);
  CHECK_THAT(problem.boundaries[0].values[0](), WithinRel(3.0, 1e-12));
  CHECK_THAT(problem.subdomains[0].mesh()->material.permeability[0][0](),
             WithinRel(1.283e-12, 1e-3));
  CHECK_THAT(refusal(Case(given).set("time.end", "2 m")),
             says("time.end") && says("wrong dimension") && says("like s"));
  CHECK_THAT(refusal(Case(given).set("time.end", "wide")), says("wrong dimension"));
  CHECK_THAT(refusal(Case(given).set("time.end", "2 fortnights")),
             says("unknown unit \"fortnights\""));
}

TEST_CASE("a case past the machine's memory is refused before any is taken") {
  const Case huge = Case(sound_case)
                        .set("constants.h", 0.2 / 30000)
                        .set("species.B.diffusivity", 1)
                        .set("subdomain.pores.lattice", "D2Q9");
  CHECK_THAT(refusal(huge), says("subdomain.pores.spacing") && says("TB of memory"));
}

TEST_CASE("an override replaces one key, and is blamed for its own mistakes") {
  CHECK(Case(sound_case)
            .set("constants.wide", 2)
            .problem()
            .subdomains[1]
            .lattice()
            ->pores.shape.bounds.max[1] == 2);
  CHECK_THAT(refusal(Case(sound_case).set("time.stop", 2)), says("--set") && says("time.stop"));
}

TEST_CASE("what is taken other than as written gets a note") {
  const Problem problem =
      Case(sound_case).set("time.step", 0.3).set("species.B.diffusivity", 1).problem();
  REQUIRE(problem.notes.size() == 2);
  CHECK_THAT(problem.notes[0], says("4 steps of 0.25"));
  CHECK_THAT(problem.notes[1], says("\"B\", which gets 0"));
}
