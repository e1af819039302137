#include <random>

#include "core/problem.hpp"
#include "numerics/chemistry/react.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// Species A, B, C, ... with these reactions, in a beaker.
Case beaker(int species, const std::string& reactions) {
  Case given;
  for (int s = 0; s < species; ++s)
    given.set(std::string("species.") + static_cast<char>('A' + s), "{diffusivity=1}");
  return given.set("time", "{end=1, step=1}")
      .slab("part", "fem", 1, 0, 1, 1)
      .set("reaction", "[" + reactions + "]");
}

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
