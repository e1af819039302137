// Units, expressions and reactions as people type them.
#include <fstream>
#include <unistd.h>

#include "core/error.hpp"
#include "core/problem/problem.hpp"
#include "io/units.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case beaker(const std::string& a, const std::string& b, const std::string& reaction) {
  Case given;
  given.set("time", "{end='10 d', step='1 d'}")
      .slab("m", "fem", 1, 0, 1, 0.5)
      .set("species.A.diffusivity", 1e-9)
      .set("species.A.initial", a)
      .set("species.B.diffusivity", 1e-9)
      .set("species.B.initial", b)
      .set("reaction", "[{" + reaction + "}]");
  return given;
}

double initial_at(const std::string& text, double x) {
  return beaker(text, "0", "equation='A -> B', rate=0")
      .set("constants.h", 4)
      .problem()
      .species[0]
      .initial({x, 0, 0});
}

}  // namespace

TEST_CASE("units") {
  const auto [text, value, unit] =
      GENERATE(table<std::string, double, std::string>({{"2 hr", 7200, "s"},
                                                        {"1.5 Hours", 5400, "s"},
                                                        {"3 minutes", 180, "s"},
                                                        {"2weeks", 1209600, "s"},
                                                        {"30 sec", 30, "s"},
                                                        {"1 darcy", 9.869233e-13, "m2"},
                                                        {"5 millidarcies", 4.9346165e-15, "m2"},
                                                        {"5 md", 4.9346165e-15, "m2"},
                                                        {"0.89 cP", 8.9e-4, "Pa s"},
                                                        {"1 cp", 1e-3, "Pa s"},
                                                        {"1 mPa·s", 1e-3, "Pa s"},
                                                        {"2.65 g/cc", 2650, "kg/m3"},
                                                        {"5.3 microns", 5.3e-6, "m"},
                                                        {"5.3\u00a0µm", 5.3e-6, "m"},
                                                        {"5 micrometres", 5e-6, "m"},
                                                        {"8.64 /d", 1e-4, "1/s"},
                                                        {"8.64/d", 1e-4, "1/s"},
                                                        {"8.64 per day", 1e-4, "1/s"},
                                                        {"8.64 d⁻¹", 1e-4, "1/s"},
                                                        {"8.64 d^(−1)", 1e-4, "1/s"},
                                                        {"1e−9 m**2/s", 1e-9, "m2/s"},
                                                        {"2 × 10⁻⁵ cm²/s", 2e-9, "m2/s"},
                                                        {"10^-9 m2 s-1", 1e-9, "m2/s"},
                                                        {"−86400 m3/d", -1, "m3/s"},
                                                        {"1 ms", 1e-3, "s"},
                                                        {"1 Mm", 1e6, "m"},
                                                        {"1 mM", 1, "mol/m3"}}));
  CAPTURE(text);
  const std::optional<Quantity> found = parse_quantity(text, "key");
  REQUIRE(found);
  CHECK_THAT(found->value, WithinRel(value, 1e-12));
  CHECK_NOTHROW(require_dimension(*found, unit, text, "key"));
}

TEST_CASE("an expression keeps its meaning, and takes other signs too") {
  CHECK(initial_at("1/h", 0) == 0.25);
  CHECK(initial_at("2/min(x, 1)", 0.5) == 4);
  CHECK(initial_at("10^2*x", 0.5) == 50);
  CHECK(initial_at("1\u00a0− x**2", 0.5) == 0.75);
  CHECK(initial_at("(0.5 < x) < 0.6", 0) == 1);
  for (const char* text :
       {"0.5 < x < 0.6", "0.6 >= max(x, 0) > 0.5 ? 1 : 0", "0 < 0.5 < (x) <= 0.6 && x < 2"}) {
    CAPTURE(text);
    CHECK(std::array{initial_at(text, 0.4), initial_at(text, 0.55), initial_at(text, 0.7)} ==
          std::array{0.0, 1.0, 0.0});
  }
  CHECK_THAT(warnings_of(solve(beaker("0.5 < x < 0.6", "0", "equation='A -> B', rate=0"))),
             says("&&"));
}

TEST_CASE("a rate with the unit of a rate constant is mass action") {
  const Solution first = solve(beaker("1 mM", "0", "equation='A -> B', rate='0.1 1/d'"));
  CHECK_THAT(first.balance().mass, WithinRel(std::exp(-1.0), 1e-4));
  CHECK_THAT(warnings_of(first), says("k*[A]"));
  CHECK_THAT(
      solve(beaker("1 mM", "1 mM", "equation='A + B -> 0', rate='0.1 /mM/d'")).balance().mass,
      WithinRel(0.5, 1e-4));
  const Solution zeroth = solve(beaker("1 mM", "0", "equation='A -> B', rate='0.05 mM/d'"));
  CHECK_THAT(zeroth.balance().mass, WithinRel(0.5, 1e-6));
  CHECK(warnings_of(zeroth).empty());
  const Solution plain = solve(beaker("1", "0", "equation='A -> B', rate='0.05/d'"));
  CHECK_THAT(plain.balance().mass, WithinRel(0.5, 1e-6));
  CHECK_THAT(warnings_of(plain), says("zero order"));
}

TEST_CASE("an equilibrium constant without a unit") {
  const auto water = [](const std::string& constant) {
    return solve(beaker("1e-7 M", "1e-7 M", "equation='0 <=> A + B', equilibrium=" + constant));
  };
  for (const char* constant : {"1e-14", "1e-8", "'1e-14 M^2'"}) {
    const Solution found = water(constant);
    CHECK_THAT(found.balance().mass, WithinRel(1e-4, 1e-9));
    CHECK((warnings_of(found).find("no unit") != std::string::npos) == (constant[0] != '\''));
  }
  CHECK(
      warnings_of(solve(beaker("1 mM", "1 mM", "equation='0 <=> A + B', equilibrium=1"))).empty());
}

TEST_CASE("masses beside moles, and an instant reaction both ways, are warned of") {
  Case mixed = beaker("0", "1 mM", "equation='A + B -> 0', rate='instant'");
  mixed.set("boundary.xmin", "{type='value', value={A='40 mg/L', B=0}}");
  CHECK_THAT(warnings_of(solve(mixed)), says("kg/m3") && says("molar_mass"));
  CHECK_THAT(warnings_of(solve(mixed.set("species.A.molar_mass", "40 g/mol"))),
             !says("molar_mass"));
  CHECK_THAT(warnings_of(solve(beaker("1", "0", "equation='A <=> B', rate='instant'"))),
             says("one way"));
}

TEST_CASE("what a word processor or Windows has done to a case") {
  const std::string rest =
      "\ntime = {end = 1, step = 1}\nspecies.u.diffusivity = 1\nsubdomain.m.method = 'fem'\n";
  const Problem problem = Case(
                              "title = 'a\u00a0− b' # it's\u00a0\nsubdomain.m.spacing\u00a0= "
                              "1e−1\nsubdomain.m.box = {min = [−1], max = [1]}" +
                              rest)
                              .problem();
  CHECK(problem.title == "a\u00a0− b");
  CHECK(problem.subdomains[0].mesh()->mesh->nodes[0][0] == -1);
  CHECK_THAT(refusal(Case(R"(subdomain.m.mesh = "C:\Users\site.msh")" + rest)),
             says("single quotes"));
  CHECK_THAT(refusal(Case(R"(subdomain.m.mesh = "data\new.msh")" + rest)), says("single quotes"));
  CHECK_THAT(refusal(Case(R"(subdomain.m.mesh = 'C:\data\site.msh')" + rest)),
             says("/mnt/c/data/site.msh"));
  CHECK(Case("```toml\rtitle = 'b'\rsubdomain.m.spacing = 1\rsubdomain.m.box = {min = [0], max = "
             "[1]}" +
             rest + "```\n")
            .problem()
            .title == "b");
  CHECK_THAT(refusal(Case("title = “a”")), says("straight quotes"));
  CHECK_THAT(refusal(Case("time.end = 2 h")), says("in quotes"));
}

TEST_CASE("a row of units below a table's heading must agree with the case") {
  const auto file =
      std::filesystem::temp_directory_path() / ("units" + std::to_string(getpid()) + ".csv");
  std::ofstream(file) << "time,Cl\n[d],mg/L\n0,40\n";
  Case given = beaker("inlet", "0", "equation='A -> B', rate=0");
  given.set("series.inlet", "{file='" + file.string() + "', time_unit='day'}");
  CHECK_THAT(refusal(given), says("mg/L") && says("give the series that unit"));
  CHECK_THAT(solve(given.set("series.inlet.unit", "g/m3")).balance().mass, WithinRel(0.04, 1e-12));
  std::filesystem::remove(file);
}

TEST_CASE("a rate constant is one of mass action where only a boundary gives the species' units") {
  Case fed = beaker("0", "0", "equation='A -> B', rate='0.1 1/d'");
  fed.set("boundary.xmin", "{type='value', value={A='1 mM', B=0}}");
  CHECK_THAT(value_of(fed.problem().mechanism.reactions()[0].rate, std::array{2.0, 0.0}),
             WithinRel(0.2 / 86400, 1e-12));
  CHECK_THAT(warnings_of(solve(fed)), says("taken as \"k*[A]\""));
}
