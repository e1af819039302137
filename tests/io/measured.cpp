// Series and gridded fields, from their files to a run.
#include <fmt/format.h>
#include <fstream>
#include <unistd.h>

#include "core/expression/interval.hpp"
#include "core/problem/problem.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;
using test::Case;
using test::solve;

namespace {

class Table {
 public:
  explicit Table(const std::string& text) { std::ofstream(path_, std::ios::binary) << text; }
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  ~Table() { (void)std::remove(path_.c_str()); }

  [[nodiscard]] std::string with(const std::string& keys) const {
    return fmt::format("{{file='{}', {}}}", path_.string(), keys);
  }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / fmt::format("table{}.csv", getpid());
};

Case square(const std::string& method = "fem") {
  Case given("time = {end = 2, step = 0.5}\nspecies.u = {diffusivity = 0.1, source = 'data'}");
  return given.slab("soil", method, 2, 0, 1, 0.125);
}

const char* const named = "time='day', column='Cl', time_unit='d'";

}  // namespace

TEST_CASE("a series steps or runs straight between its points, and holds beyond them") {
  Case given = square().set("series.data", "{points=[[1, 2], ['1 min', 6], [60, 0], [70, 5]]}");
  const Problem steps = given.problem();
  const Problem lines = given.set("series.data.interpolation", "linear").problem();
  for (const auto [t, stepped, straight] : std::vector<std::array<double, 3>>{
           {0, 2, 2}, {30.5, 2, 4}, {60, 0, 0}, {62, 0, 1}, {99, 5, 5}}) {
    CHECK(steps.species[0].source({}, t) == stepped);
    CHECK_THAT(lines.species[0].source({}, t), WithinAbs(straight, 1e-14));
  }
  const Interval range = enclose(lines.species[0].source, {{}, {}}, 50, 65);
  CHECK((range.low == 0 && range.high == 6 && range.jumps));
  CHECK(!enclose(lines.species[0].source, {{}, {}}, 0, 59).jumps);
}

TEST_CASE("a table reads the same however it was saved") {
  const Table file(GENERATE(
      as<std::string>(), "day,Cl\n0,1.5\n2.5,-1250\n", "# day,Cl\n0,1.5\n2.5,\"-1,250.0\"\n",
      "day;Cl\n0;1,5\n2,5;-1.250,0\n",
      "\xEF\xBB\xBF\"day\",\"Cl\"\r\n\"0\",\"1.5\"\r\n\"2.5\",\"-1250\"\r\n,\r\n",
      "Tag;day;Cl;\r\nMo;0;1,5;\r\nDi;2,5;-1250;\r\n", "sep=;\nday;Cl\n0;1,5\n2,5;-1,25E+03",
      "day\tnote\tCl\r0\tfirst, of two\t1,5\r2,5\t\t\u22121250\r",
      "day,Cl\n0,\"1,5\"\n\"2,5\",-1250\n",
      "Logger 7\n# at 20 \xB0"
      "C\n\n Day , CL ,note\n0, 1.5 ,\"a \"\"long\"\"\nnote\"\n1,#N/A\n2,\n2.5,-1250\n",
      "day   Cl\n  0   +1.5\n2.5 -1250\n"));
  const Problem problem = square().set("series.data", file.with(named)).problem();
  CHECK(*problem.tables[0] == std::vector{2.0, 0.0, 0.0, 2.5 * 86400, 1.5, -1250.0});
}

TEST_CASE("what is wrong or ambiguous in a table is named, with its line") {
  const auto [text, words] = GENERATE(table<std::string, std::string>(
      {{"day,Cl\n0,1\n2,1\n1,1\n", ".csv:4: the series goes back in time, from 2 to 1"},
       {"day,Cl\n0,\"1,250\"\n", ".csv:2: it is ambiguous"},
       {"day;Cl\n0;1.250\n0,5;1\n", ".csv:3: a number here has a comma"},
       {"day,Cl\n0,1,5\n", ".csv:2: it has 3 cells"},
       {"day,Cl\n2024-03-01,1\n", ".csv:2: \"2024-03-01\" in column 1"},
       {"day,Cl\n0,<0.01\n", "\"<0.01\" in column 2"},
       {"day,Cl\n,1\n", "no time"},
       {"day,Cl\n#DIV/0!,1\n1,2\n", ".csv:2: \"#DIV/0!\""},
       {"day,Cl\n0,\"1\n", "never closed"},
       {"day,Br\n0,1\n", "no column \"Cl\""},
       {"day,Cl,Cl\n0,1,2\n", "has 2 columns"},
       {"day,Cl\n", "no values"},
       {"PK\3\4", "workbook"}}));
  const Table file(text);
  CHECK_THAT(test::refusal(square().set("series.data", file.with(named))), says(words));
}

TEST_CASE("points, units and names are checked") {
  CHECK_THAT(test::refusal(square().set("series.data.points", "[[1, 0], [0, 1]]")),
             says("points[1]: the series goes back in time"));
  CHECK_THAT(test::refusal(square().set("series.data", "{points=[[0, 1]], unit='mM'}")),
             says("wrong dimension"));
  CHECK_THAT(test::refusal(square().set("series.data.points", "[[0, 1]]").set("constants.data", 1)),
             says("rename one"));
  CHECK(square()
            .set("series.data", "{points=[[0, 3]], unit='mM/min'}")
            .problem()
            .species[0]
            .source() == 0.05);
}

TEST_CASE("steps land on a series' jumps, and keep their own times too") {
  const std::string method = GENERATE("fem", "lbm");
  Case given = square(method).set(
      "series.data.points", "[[0, 0], [0.3, 2], [0.31, 1], [1, 3], [1.2, 3], [1.7, 0], [5, 1]]");
  const Problem problem = given.problem();
  const std::vector times{0.0, 0.3, 0.31, 0.5, 1.0, 1.5, 1.7, 2.0};
  REQUIRE(problem.steps == 7);
  for (int step = 0; step < 7; ++step) {
    CHECK(problem.time(step + 1) == times[step + 1]);
    CHECK_THAT(problem.step_share(step) * problem.step(),
               WithinRel(times[step + 1] - times[step], 1e-9));
  }
  const auto found = solve(given);
  // A lattice takes a source over half a substep each way, which differ where a step is split.
  CHECK_THAT(found.balance().mass, WithinRel(0.02 + 0.69 + 2.1, method == "fem" ? 1e-9 : 5e-3));
  CHECK(found.balance().mass_balance_error < 1e-12);
}

TEST_CASE("a field has a row for each y, from the lowest, and a rate law can read it") {
  const Table file("1;2,5\n3;4\n");
  Case given =
      square(GENERATE("fem", "lbm")).set("field.data", file.with("box={min=[0, 0], max=[1, 1]}"));
  const Problem problem = given.problem();
  CHECK(problem.species[0].source({0.9, 0.1}) == 2.5);
  CHECK(problem.species[0].source({0, 1}) == 3);
  CHECK(!enclose(problem.species[0].source, {{0.5, 0}, {1, 0.5}}).jumps);
  CHECK_THAT(solve(given).balance().mass, WithinRel(2 * 10.5 / 4, 1e-9));
  given.set("species.u.source", 0).set("reaction", "[{equation='-> u', rate='data'}]");
  const auto made = solve(given.set("species.u.diffusivity", 1e-9));
  CHECK_THAT(made.balance().min, WithinRel(2 * 1.0, 1e-5));
  CHECK_THAT(made.balance().max, WithinRel(2 * 4.0, 1e-5));
}

TEST_CASE("a field must cover wherever it is read") {
  const Table file("1,2\n3,4\n");
  Case given = square()
                   .set("field.data", file.with("box={min=[0, 0], max=[0.99, 1]}"))
                   .set("species.u.source", 0);
  for (const auto& [key, value] :
       std::vector<std::array<std::string, 2>>{{"subdomain.soil.formation_factor", "data"},
                                               {"species.u.initial", "data"},
                                               {"species.u.source", "data"},
                                               {"reaction", "[{equation='-> u', rate='data'}]"}}) {
    CAPTURE(key);
    CHECK_THAT(test::refusal(Case(given).set(key, value)), says("does not cover"));
  }
  CHECK(test::refusal(given.set("subdomain.soil.formation_factor", "x < 0.5 ? data : 1")) ==
        "(accepted)");
}
