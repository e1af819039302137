#include <random>

#include "core/problem/problem.hpp"
#include "numerics/chemistry/implicit.hpp"
#include "numerics/chemistry/react.hpp"
#include "tests/support/beaker.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

std::vector<double> after(const std::string& reactions, std::vector<double> u, double span = 0) {
  const Problem problem = beaker(static_cast<int>(u.size()), reactions).problem();
  const std::vector<double> none(u.size());
  const Point place{0.5};
  react(problem.mechanism, {&place, 1}, 0, span, u.data(), none.data());
  return u;
}

}  // namespace

TEST_CASE("an instant reaction gives the invariants' answer, and makes good a negative") {
  const std::string reaction = "{equation='2A + 3 B -> 1/2 C', rate='instant'}";
  CHECK(after(reaction, {1, 3, 1}) == std::vector{0.0, 1.5, 1.25});
  CHECK(after(reaction, {4, 3, 0}) == std::vector{2.0, 0.0, 0.5});
  CHECK(after(reaction, {-1, 3, 1}) == std::vector{0.0, 4.5, 0.75});
  CHECK(after(reaction, {-1, 3, 0}) == std::vector{-1.0, 3.0, 0.0});
  CHECK(after("{equation='C + D -> E', rate='instant'}, {equation='A + B -> C', rate='instant'}",
              {1, 2, 0, 3, 0}) == std::vector{0.0, 1.0, 0.0, 2.0, 1.0});
}

TEST_CASE("carbonate equilibria hold to eleven digits, at any acidity") {
  // A is H+, B is OH-, C is CO2, D is HCO3- and E is CO3--.
  const Problem problem =
      beaker(5,
             "{equation='0 <=> A + B', equilibrium=1e-14}, {equation='C <=> A + D', "
             "equilibrium=4.45e-7}, {equation='D <=> A + E', equilibrium=4.69e-11}")
          .problem();
  std::mt19937 random(5);
  for (int interface_only = 0; interface_only < 500; ++interface_only) {
    std::vector<double> before(5);
    for (double& u : before)
      u = random() % 3 == 0 ? 0 : std::pow(10, std::uniform_real_distribution(-14.0, 0.0)(random));
    before[2 + interface_only % 3] += 1e-13;
    std::vector<double> u = before;
    const Point anywhere;
    equilibrate(problem.mechanism, {&anywhere, 1}, 0, u.data());
    CAPTURE(interface_only, before, u);
    CHECK_THAT(u[0] * u[1], WithinRel(1e-14, 1e-11));
    CHECK_THAT(u[0] * u[3] / u[2], WithinRel(4.45e-7, 1e-11));
    CHECK_THAT(u[0] * u[4] / u[3], WithinRel(4.69e-11, 1e-11));
    CHECK_THAT(u[2] + u[3] + u[4], WithinRel(before[2] + before[3] + before[4], 1e-13));
    const auto charge = [](const std::vector<double>& of) {
      return of[0] - of[1] - of[3] - 2 * of[4];
    };
    CHECK_THAT(charge(u), WithinAbs(charge(before), 1e-14 * (std::ranges::max(before) + 1e-7)));
  }
}

TEST_CASE("equilibria bear zeros and small negatives, and feed an instant reaction") {
  const std::string salt = "{equation='A <=> B + C', equilibrium=1e-24}";
  CHECK_THAT(after(salt, {0, 1, 1})[1], WithinRel(1e-12, 1e-11));
  CHECK(after(salt, {0, 0, 1}) == std::vector{0.0, 0.0, 1.0});
  CHECK(after(salt, {-1e-9, 0, 1}) == std::vector{-1e-9, 0.0, 1.0});
  CHECK_THAT(after(salt + ", {equation='B + D -> E', rate='instant'}", {1, 0, 0, 0.25, 0})[4],
             WithinRel(0.25, 1e-14));
}

TEST_CASE("rate laws match closed forms, stiff or not") {
  CHECK_THAT(after("{equation='A ->', rate='3*A'}", {2}, 1)[0], WithinRel(2 * std::exp(-3), 1e-5));
  CHECK_THAT(after("{equation='A ->', rate='3*A'}", {-2}, 1)[0],
             WithinRel(-2 * std::exp(-3), 1e-5));
  CHECK_THAT(after("{equation='A ->', rate='4*x*t*A'}", {1}, 1)[0], WithinRel(std::exp(-1), 1e-5));
  CHECK_THAT(after("{equation='A + B -> C', rate='1e6*A*B'}", {1, 1, 0}, 1)[0],
             WithinRel(1 / (1 + 1e6), 1e-3));
  CHECK_THAT(after("{equation='A <=> B', rate='1e12*(A - B/3)'}", {1, 0}, 1)[0],
             WithinRel(0.25, 1e-9));
  CHECK_THAT(after("{equation='A -> B', rate='sqrt(A)'}", {1, 0}, 3)[1], WithinRel(1.0, 1e-6));
  // Half of what is left is B at any time.
  CHECK_THAT(after("{equation='A <=> B', equilibrium=1}, {equation='B -> C', rate='2*B'}",
                   {1, 0, 0}, 1)[2],
             WithinRel(1 - std::exp(-1), 1e-5));
}

TEST_CASE("Robertson's stiff system reaches its known state at t = 40, and keeps its sum") {
  const std::vector<double> u = after(
      "{equation='A -> B', rate='0.04*A'}, {equation='B -> C', rate='3e7*B^2'}, {equation='B -> "
      "A', rate='1e4*B*C'}",
      {1, 0, 0}, 40);
  CHECK_THAT(u[0], WithinRel(0.7158271, 1e-5));
  CHECK_THAT(u[1], WithinRel(9.185535e-6, 1e-5));
  CHECK_THAT(u[0] + u[1] + u[2], WithinRel(1.0, 1e-14));
}

TEST_CASE("names may hold charges, and mistakes in a reaction are named") {
  Case ions = beaker(1, "{equation='2 H+ + CO3-- -> A', rate='[H+]^2*[CO3--]'}");
  ions.set("species.'H+'.diffusivity", 1).set("species.CO3--.diffusivity", 1);
  CHECK(ions.problem().mechanism.species().size() == 3);
  CHECK_THAT(refusal(beaker(2, "{equation='A + Q -> B', rate=1}")),
             says("reaction[0].equation") && says("unknown species \"Q\""));
  CHECK_THAT(refusal(beaker(2, "{equation='A -> B', rate='Q'}")), says("unknown name \"Q\""));
  CHECK_THAT(refusal(beaker(2, "{equation='A B', rate=1}")), says("arrow"));
  CHECK_THAT(refusal(beaker(2, "{equation='A -> B'}")), says("either a rate or an equilibrium"));
  CHECK_THAT(refusal(beaker(2, "{equation='A -> B', rate='A'}").set("constants.A", 1)),
             says("write [A]"));
  CHECK_THAT(
      refusal(beaker(2, "{equation='A = B', equilibrium=2}, {equation='2B = 2A', equilibrium=1}")),
      says("sum of the equilibria"));
}

TEST_CASE("any continuous law runs down to zero, and stops there") {
  const auto left = [](const std::string& law, double span) {
    return after("{equation='A -> B', rate='" + law + "'}", {1, 0}, span);
  };
  CHECK_THAT(left("sqrt(A)", 1)[0], WithinRel(0.25, 1e-5));
  CHECK_THAT(left("2", 0.25)[0], WithinRel(0.5, 1e-12));
  CHECK_THAT(left("A^0.1", 1)[0], WithinRel(std::pow(0.1, 1 / 0.9), 1e-4));
  for (const std::string law :
       {"sqrt(A)", "2", "2*A/(A + 1e-9)", "2*(A > 0)", "A^0.1", "1e9", "1 - A*log(A)"}) {
    const std::vector<double> u = left(law, 3);
    CAPTURE(law, u);
    CHECK(u[0] >= 0);
    CHECK(u[0] < 1e-9);
    CHECK_THAT(u[0] + u[1], WithinRel(1.0, 1e-14));
  }
}

TEST_CASE("a law with an infinite slope at zero does not take all that it is fed") {
  const std::string feed = "{equation='-> A', rate=1}, ";
  CHECK_THAT(after(feed + "{equation='A ->', rate='sqrt(A)'}", {0}, 40)[0], WithinRel(1.0, 1e-4));
  // t = -2 (√A + ln(1 - √A))
  CHECK_THAT(after(feed + "{equation='A ->', rate='sqrt(A)'}", {0}, 2 * std::log(2) - 1)[0],
             WithinRel(0.25, 1e-3));
  CHECK_THAT(after(feed + "{equation='A ->', rate=0.25}", {0}, 2)[0], WithinRel(1.5, 1e-6));
  CHECK(after(feed + "{equation='A ->', rate=4}", {0}, 2)[0] < 1e-9);
}

TEST_CASE("calcite meets seeded waters from pH 2 to 12, in the fluid and on a wall") {
  Case given = beaker(0, R"(
    {equation='H -> Ca + HCO3', on='solid', log_k=1.85, rate='(0.89*a(H) + 5e-4*a(CO2) + 6.5e-7)*(1 - saturation)'},
    {equation='-> Ca + CO3', log_k=-8.48, rate='(0.89*a(H) + 5e-4*a(CO2) + 6.5e-7)*(1 - saturation)'},
    {equation='CO2 + H2O <=> H + HCO3', log_k=-6.35}, {equation='HCO3 <=> H + CO3', log_k=-10.33},
    {equation='H2O <=> H + OH', log_k=-14})");
  const std::vector<std::pair<std::string, int>> ions{{"H", 1},     {"OH", -1},  {"Ca", 2},
                                                      {"HCO3", -1}, {"CO3", -2}, {"CO2", 0}};
  for (const auto& [name, charge] : ions)
    given.set("species." + name, "{diffusivity=1}").set("species." + name + ".charge", charge);
  given.set("subdomain.part.specific_surface", 1)
      .set("chemistry.activity", GENERATE("ideal", "davies"));
  const Problem problem = given.problem();
  const Mechanism& mechanism = problem.mechanism;
  const auto number = [&](const std::string& name) {
    return std::ranges::find(problem.species, name, &Species::name) - problem.species.begin();
  };
  const Expression saturation =
      mechanism.activities().saturation(mechanism.reactions()[1].coefficients, -8.48);
  const auto invariants = [&](const std::vector<double>& u) {
    double charge = 0;
    for (const auto& [name, own] : ions) charge += own * u[number(name)];
    return std::pair(charge,
                     u[number("HCO3")] + u[number("CO3")] + u[number("CO2")] - u[number("Ca")]);
  };
  std::mt19937 random(12);
  const auto decades = [&](double low, double high) {
    return std::pow(10, std::uniform_real_distribution(low, high)(random));
  };
  for (int water = 0; water < 60; ++water) {
    std::vector<double> first(ions.size());
    first[number("H")] = decades(-9, 1);
    first[number("OH")] = 1e-8 / first[number("H")];
    for (const char* name : {"Ca", "HCO3"})
      first[number(name)] = random() % 3 == 0 ? 0 : decades(-6, 1.5);
    CAPTURE(water, first);
    const auto check = [&](const std::vector<double>& u) {
      CHECK(std::ranges::min(u) > 0);
      CHECK_THAT(value_of(saturation, u), WithinAbs(1, 3e-3));
      CHECK_THAT(invariants(u).first, WithinAbs(invariants(first).first, 1e-11));
      CHECK_THAT(invariants(u).second, WithinAbs(invariants(first).second, 1e-11));
    };
    std::vector<double> u = first;
    Rates<1> law({&mechanism.network(), mechanism.code().data()}, mechanism.network().wall);
    double extent = 0;
    REQUIRE(BracketedStep(law).solve(u.data(), 1e12, &extent));
    check(u);
    if (water % 15 != 0) continue;  // it takes far longer
    u = first;
    react(mechanism, std::array{Point{}}, 0, 1e9, u.data(), std::vector<double>(u.size()).data());
    check(u);
  }
}

TEST_CASE("Davies' activities, and masses beside moles") {
  Case given = beaker(3, "{equation='A <=> B', log_k=0}").set("chemistry.activity", "davies");
  given.set("species.A", "{diffusivity=1, charge=2, molar_mass='40 g/mol', initial='2*dose'}")
      .set("constants.dose", "2 mg/L");
  given.set("species.C", "{diffusivity=1, charge=-1, molar_mass='35 g/mol', initial='7 g/L'}");
  const Solution found = solve(given);
  CHECK_THAT(found.balance(0).mass + found.balance(1).mass, WithinRel(0.1, 1e-12));
  const double strength = 0.1 + 2e-3 * found.balance(0).mass;
  const double log_gamma =
      -0.51 * 4 * (std::sqrt(strength) / (1 + std::sqrt(strength)) - 0.3 * strength);
  CHECK_THAT(found.balance(1).mass / found.balance(0).mass,
             WithinRel(std::pow(10, log_gamma - 0.1 * strength), 1e-9));
  CHECK_THAT(refusal(given.set("species.B.initial", "1 mg/L")),
             says("species.B.initial") && says("molar_mass"));
  CHECK_THAT(refusal(beaker(2, "{equation='A -> B', rate='1 - saturation'}")), says("log_k"));
}
