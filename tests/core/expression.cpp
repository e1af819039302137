#include "core/expression/expression.hpp"

#include <numbers>
#include <random>

#include "core/expression/sampled_field.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

namespace {

Expression parse(const std::string& text) {
  const auto constants = [](const std::string& name) {
    return name == "k" ? std::optional(3.0) : std::nullopt;
  };
  return Expression::parse(text, constants, "here");
}

std::string random_text(std::mt19937& random, int depth) {
  const auto pick = [&](const std::vector<std::string>& from) {
    return from[random() % from.size()];
  };
  if (depth == 0) return pick({"x", "y", "z", "t", "k", "0.7"});
  const std::string a = random_text(random, depth - 1);
  const std::string b = random_text(random, static_cast<int>(random() % depth));
  return pick({"(" + a + " + " + b + ")", a + " * " + b, "sin(" + a + ")",
               "max(" + a + ", " + b + ")", "(" + a + " < 1 ? " + b + " : t)"});
}

}  // namespace

TEST_CASE("expressions mean what they do in mathematics") {
  const Point at{2, -3, 0.5};
  for (const auto& [text, value] : std::vector<std::pair<std::string, double>>{
           {"-x^2", -4},
           {"2^-1", 0.5},
           {"1 - 2 - 3", -4},
           {"k*x + y/z - t", -7},
           {"mod(y, x)", 1},
           {"log(exp(x)) + log10(1e3)", 5},
           {"min(x, y, z) + max(x, t)", 4},
           {"x > 1 && y > 0 || z == 0.5", 1},
           {"y < 0 ? (x < 0 ? 1 : 2) : 3", 2},
           {"atan2(1, 1) + erf(x) + erfc(x)", std::numbers::pi / 4 + 1}}) {
    CAPTURE(text);
    CHECK_THAT(parse(text)(at, 7), WithinAbs(value, 1e-14));
  }
}

TEST_CASE("a bad expression is refused with its place and cause") {
  CHECK_THROWS_WITH(parse("2*q"), says("here: unknown name \"q\""));
  CHECK_THROWS_WITH(parse("1,5"), says("decimals take a point"));
  CHECK_THROWS_WITH(parse("x = 1"), says("write =="));
  CHECK_THROWS_WITH(parse("(x"), says("here: cannot read"));
  CHECK_THROWS_WITH(parse("1/x").checked(Point{}, 0, Range::any), says("at (0, 0, 0)"));
}

TEST_CASE("splitting a field into space and time parts changes no value") {
  std::mt19937 random(1);
  std::vector<Point> points(300);
  for (Point& point : points) {
    for (double& coordinate : point) coordinate = std::uniform_real_distribution(-2.0, 2.0)(random);
  }
  for (int interface_only = 0; interface_only < 100; ++interface_only) {
    const std::string text = random_text(random, 4);
    CAPTURE(text);
    const Expression expression = parse(text);
    std::vector<double> one_by_one(points.size());
    std::ranges::transform(points, one_by_one.begin(),
                           [&](const Point& x) { return expression(x, 0.3); });
    CHECK(SampledField(expression, points).at(0.3) == one_by_one);
  }
}
