// The methods that a lattice tries first. They may leave a lane open, but must not close it
// wrongly.
#include <memory>
#include <random>

#include "core/problem/problem.hpp"
#include "numerics/chemistry/explicit.hpp"
#include "numerics/chemistry/react.hpp"
#include "numerics/chemistry/secant.hpp"
#include "tests/support/beaker.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

constexpr int lanes = 5;
using Points = ReactingPoints<lanes>;
using State = std::vector<double>;

Chemistry chemistry_of(const Problem& problem) {
  return {&problem.mechanism.network(), problem.mechanism.code().data()};
}

/// Takes the `states` in turn, until each lane has one.
std::unique_ptr<Points> points_at(const std::vector<State>& states, double reach = 0) {
  auto points = std::make_unique<Points>();
  for (int k = 0; k < lanes; ++k) {
    const State& u = states[k % states.size()];
    for (std::size_t s = 0; s < u.size(); ++s) points->u[s][k] = u[s];
    points->open[k] = 1;
    points->reach[k] = reach;
  }
  return points;
}

State result_of(const Points& points, std::size_t species, int lane) {
  State u(species);
  for (std::size_t s = 0; s < species; ++s) u[s] = points.next[s][lane];
  return u;
}

/// Over four decades, with some species absent.
std::vector<State> seeded_states(const Problem& problem, std::mt19937& random) {
  std::vector<State> states(lanes, State(problem.species.size()));
  std::uniform_real_distribution unit(0.0, 1.0);
  for (State& u : states) {
    for (double& each : u) each = random() % 8 == 0 ? 0 : std::pow(10, -4 * unit(random));
    equilibrate(problem.mechanism, std::array{Point{}}, 0, u.data());
    const double moved = std::pow(10, -1 - 5 * unit(random));  // as by transport
    for (double& each : u) each *= 1 + moved * (unit(random) - 0.5);
  }
  return states;
}

}  // namespace

TEST_CASE("explicit steps take first-order decay to a millionth, and leave a stiff one open") {
  const Problem problem = beaker(2, "{equation='A -> B', rate='A'}").problem();
  for (const double span : {1e-6, 0.002, 0.003, 0.02, 0.03, 0.17}) {
    CAPTURE(span);
    const auto points = points_at({{2, 0}});
    REQUIRE(!ExplicitStep<lanes>(chemistry_of(problem), *points).react(0, span));
    CHECK_THAT(points->next[1][0], WithinRel(-2 * std::expm1(-span), 1.5e-6));
  }
  // At a span of 2 Heun's second rate is the first, reversed.
  for (const double span : {1.0, 2.0, 3.0, 1e9})
    CHECK(ExplicitStep<lanes>(chemistry_of(problem), *points_at({{2, 0}})).react(0, span));
}

TEST_CASE("explicit steps follow a law in place and time, and a supply") {
  const Problem timed = beaker(1, "{equation='A ->', rate='x*t*A'}").problem();
  auto points = points_at({{1}});
  points->where[0][1] = 0.5;
  REQUIRE(!ExplicitStep<lanes>(chemistry_of(timed), *points).react(1, 0.2));
  CHECK(points->next[0][0] == 1);
  CHECK_THAT(points->next[0][1], WithinRel(std::exp(-0.25 * (1.2 * 1.2 - 1)), 1e-6));

  const Problem fed = beaker(1, "{equation='A ->', rate='A'}").problem();
  points = points_at({{0}});
  points->supplied = 1;
  points->supply[0][0] = 0.3;
  REQUIRE(!ExplicitStep<lanes>(chemistry_of(fed), *points).react(0, 0.1));
  CHECK_THAT(points->next[0][0], WithinRel(-3 * std::expm1(-0.1), 1e-5));
}

TEST_CASE("a lane that an explicit step closes has the implicit result, whatever its neighbours") {
  const std::string activity = GENERATE("ideal", "davies");
  const std::string reactions = GENERATE(
      "{equation='A + B -> C', rate='A*B'}, {equation='C -> D', rate='0.3*C'}",
      "{equation='A + B -> C + D', rate='A/(A + 0.01)*B/(B + 0.1)'}",
      "{equation='A -> B', rate=0.1}, {equation='C -> D', rate='sqrt(C)'}",
      "{equation='A + B -> C', rate='instant'}, {equation='C -> D', rate='C^2'}",
      "{equation='A + B <=> C', equilibrium=30}, {equation='C + B <=> D', equilibrium=1e3}",
      "{equation='A + 2 B <=> C', equilibrium=5}, {equation='C -> D', rate='C'}");
  CAPTURE(activity, reactions);
  Case given = beaker(4, reactions).set("chemistry.activity", activity);
  const Problem problem = given.set("species.A.charge", 1).set("species.B.charge", -1).problem();
  std::mt19937 random(18);
  int closed = 0;
  for (int trial = 0; trial < 24; ++trial) {
    const std::vector<State> states = seeded_states(problem, random);
    const double span = std::pow(10, -5 + trial / 4);
    const auto points = points_at(states);
    ExplicitStep<lanes>(chemistry_of(problem), *points).react(0, span);
    for (int k = 0; k < lanes; ++k) {
      CAPTURE(span, states[k]);
      const auto alone = points_at({states[k]});
      ExplicitStep<lanes>(chemistry_of(problem), *alone).react(0, span);
      REQUIRE(alone->open[0] == points->open[k]);
      if (points->open[k] != 0) continue;
      ++closed;
      const State found = result_of(*points, 4, k);
      CHECK(found == result_of(*alone, 4, 0));
      State expected = states[k];
      react(problem.mechanism, std::array{Point{}}, 0, span, expected.data(), State(4).data());
      for (int s = 0; s < 4; ++s) {
        CHECK(found[s] >= 0);
        CHECK_THAT(found[s], WithinAbs(expected[s], 2e-5 * (expected[s] + states[k][s]) + 1e-11));
      }
    }
  }
  CHECK(closed > 40);
}

TEST_CASE("secant steps solve a wall's laws of the first and second order, at any rate") {
  const auto extent = [](const std::string& law, double reach) {
    Case given = beaker(2, "{equation='A -> B', on='solid', rate='" + law + "'}");
    const Problem problem = given.set("subdomain.part.specific_surface", 1).problem();
    const auto points = points_at({{2, 0}}, reach);
    const bool open = SecantStep<lanes>(chemistry_of(problem), *points).solve(0);
    return open ? std::nullopt : std::optional(points->extents[0][0]);
  };
  for (const double reach : {1e-6, 0.1, 1.0, 1e3})
    CHECK_THAT(extent("A", reach).value_or(-1), WithinRel(2 * reach / (1 + reach), 1e-8));
  // x = reach (2 - x)² has a second root, which would take more than there is.
  for (const double reach : {1e-4, 0.01, 0.3, 1.0, 30.0}) {
    const double root = 2 - 4 / (1 + std::sqrt(1 + 8 * reach));
    CHECK_THAT(extent("A^2", reach).value_or(reach > 0.1 ? root : -1), WithinRel(root, 1e-8));
  }
  CHECK(!extent("3", 1));
}
