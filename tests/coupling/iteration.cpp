#include "coupling/schwarz/predictor.hpp"
#include "coupling/schwarz/quasi_newton.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// Long steps over a thin overlap, which plain iteration finds hard.
Case stiff_pair() {
  Case given = steady("0", 1, 1, 0.05);
  given.slab("soil", "fem", 2, 0, 0.53, 0.05, 0.5).slab("pores", "lbm", 2, 0.475, 1, 0.025, 0.5);
  return given.set("boundary.xmin", value_of("1 + y*sin(5*t)"));
}

}  // namespace

TEST_CASE("acceleration and the schedule change the number of iterations, and not the answer",
          "[large]") {
  const Solution fast = solve(stiff_pair().set("coupling", "{tolerance=1e-10, schedule='serial'}"));
  const Solution plain = solve(stiff_pair().set(
      "coupling", "{tolerance=1e-10, schedule='serial', acceleration=false, max_iterations=500}"));
  CHECK(fast.mean_iterations < plain.mean_iterations / 4);
  CHECK(distance(fast, plain) < 1e-8);
  CHECK(distance(fast, solve(stiff_pair().set("coupling",
                                              "{tolerance=1e-10, schedule='concurrent'}"))) < 1e-8);
}

TEST_CASE("a fixed count is kept") {
  const Solution found = solve(stiff_pair().set("coupling.iterations", 3));
  CHECK(found.mean_iterations == 3);
  CHECK(found.max_iterations == 3);
}

TEST_CASE("a field of zeros converges at once, and a faint one as a strong one does") {
  CHECK(solve(stiff_pair().set("boundary.xmin.value", 0)).max_iterations == 1);
  const Solution strong = solve(stiff_pair().set("boundary.xmin.value", 1));
  const Solution faint = solve(stiff_pair().set("boundary.xmin.value", 1e-200));
  CHECK_THAT(faint.balance().mass * 1e200, WithinRel(strong.balance().mass, 1e-7));
}

TEST_CASE("a step that does not converge, or is not finite, fails and says where") {
  CHECK_THROWS_WITH(solve(stiff_pair().set("coupling", "{max_iterations=2, schedule='serial'}")),
                    says("did not converge in the step from t = 0") && says("at (0.475, "));
  CHECK_THROWS_WITH(
      solve(stiff_pair().set("species.u.source", "x > 0.9 && t > 0.31 ? log(-1) : 0")),
      says("subdomain \"pores\": species \"u\" is not finite at (") && says("by t = 0.35"));
}

TEST_CASE("quasi-Newton solves a diverging map, and then remembers it, whatever repeats") {
  // All entries but the first move together, so most columns are dependent.
  const auto image = [](const std::vector<double>& x, double shift) {
    std::vector<double> y(x.size(), shift - 3 * x[1] + x[0]);
    y[0] = 2 * x[1] + shift * shift;
    return y;
  };
  QuasiNewton accelerator;
  for (int step = 1; step <= 8; ++step) {
    accelerator.begin_step(true);
    std::vector<double> x(20, 0);
    for (int iteration = 0; iteration < (step == 1 ? 8 : 2); ++iteration)
      x = accelerator.improve(x, image(x, step), 1e-14);
    CHECK_THAT(x[1], WithinRel((step + step * step) / 2.0, 1e-9));
  }
  CHECK(accelerator.columns().size() <= 3);
}

TEST_CASE("the predictor continues a polynomial exactly") {
  Predictor predictor(7);
  for (int k = 0; k < 6; ++k) predictor.record({1.0 * k * k * k - 2 * k});
  CHECK(predictor.predict()[0] == 204);
}
