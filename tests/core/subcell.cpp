// Interval arithmetic, and the adaptive quadratures that rest on it.
#include "core/expression/subcell.hpp"

#include <numbers>
#include <random>

#include "core/expression/time_quadrature.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

namespace {

Expression parsed(const std::string& text) {
  return Expression::parse(
      text, [](const std::string&) { return std::optional<double>(); }, "test");
}

const Box square{{0, 0}, {1, 1}};

CellMean mean_of(const std::string& text) {
  const Expression field = parsed(text);
  return mean_over(field, subdivide({&field, 1}, square, 2000));
}

}  // namespace

TEST_CASE("an enclosure holds every value in its box") {
  const std::string text =
      GENERATE("x*y - t", "sin(7*x) / (2 + cos(9*y))", "abs(x - y)^1.5 - (x - 1)^3",
               "x < y ? exp(t) : -sqrt(abs(y))", "mod(5*x, 0.7) + floor(3*y)",
               "atan2(y, x) * tan(t)", "max(x, y)^2 * (t > 0.1 || x == y)", "1 / (x - y)");
  CAPTURE(text);
  const Expression field = parsed(text);
  std::mt19937 random(3);
  const auto fraction = [&] { return static_cast<double>(random()) / std::mt19937::max(); };
  int outside = 0;
  for (int k = 0; k < 300; ++k) {
    const Point centre(4 * fraction() - 2, 4 * fraction() - 2);
    const double reach = std::pow(10, -2 * fraction());
    const Interval range = enclose(field, Box::around(centre, diagonal(2, reach)), 0, reach);
    for (int sample = 0; sample < 20; ++sample) {
      const double value =
          field(centre + reach * Point(2 * fraction() - 1, 2 * fraction() - 1), reach * fraction());
      outside += value < range.low - 1e-12 || value > range.high + 1e-12 ? 1 : 0;
    }
  }
  CHECK(outside == 0);
}

TEST_CASE("a pulse within a step has its area, and smooth data need no rule") {
  const auto mean = [](const std::string& text) {
    const Expression term = parsed(text);
    return mean_of(term, {}, time_quadrature({&term, 1}, 0, 1));
  };
  CHECK_THAT(mean("t > 0.3 && t < 0.3001"), WithinRel(1e-4, 1e-4));
  CHECK_THAT(mean("exp(-((t - 0.71)/0.002)^2)"),
             WithinRel(0.002 * std::sqrt(std::numbers::pi), 1e-3));
  const Expression smooth = parsed("1 + sin(t/10)");
  CHECK(time_quadrature({&smooth, 1}, 0, 1).empty());
}

TEST_CASE("a feature within a cell has its amount") {
  CHECK_THAT(mean_of("abs(x - 0.31) < 0.001 && abs(y - 0.77) < 0.02").arithmetic,
             WithinRel(8e-5, 1e-3));
  CHECK_THAT(mean_of("(x - 0.4)^2 + (y - 0.3)^2 < 1e-4").arithmetic,
             WithinRel(1e-4 * std::numbers::pi, 2e-3));
  CHECK_THAT(mean_of("exp(-((x - 0.4)^2 + (y - 0.3)^2) / 1e-4)").arithmetic,
             WithinRel(1e-4 * std::numbers::pi, 2e-3));
}

TEST_CASE("a layer conducts in series across it, and in parallel along it") {
  const CellMean mean = mean_of("abs(x - 0.6) < 0.005 ? 1e-4 : 1");
  CHECK_THAT(mean.conducting[0], WithinRel(1 / (0.99 + 100), 1e-4));
  CHECK_THAT(mean.conducting[1], WithinRel(0.99 + 1e-6, 1e-4));
}

TEST_CASE("only what is narrower than a cell is called narrow") {
  const auto narrow = [](const std::string& text) {
    return narrow_feature(parsed(text), square, 1, {{-9, -9}, {9, 9}}).has_value();
  };
  CHECK(narrow("abs(x - y) < 0.1"));
  CHECK(narrow("1 - exp(-100*(x - 0.9)^2)"));
  CHECK_FALSE(narrow("x < 0.3"));
  CHECK_FALSE(narrow("(x - 0.5)^2 + (y + 2.95)^2 < 9"));  // the very top of a wide disc
  CHECK_FALSE(narrow("sin(x + y)"));
}
