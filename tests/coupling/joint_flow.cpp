// The flow of windows and meshes, solved as one system.
#include <fmt/format.h>
#include <numeric>

#include "numerics/stokes/engine.hpp"
#include "simulation/compute_backend.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// Adds the iterations of each solve that takes any to a list.
class CountedStokes final : public StokesEngine {
 public:
  CountedStokes(std::unique_ptr<StokesEngine> engine, std::vector<long>& iterations)
      : engine_(std::move(engine)), iterations_(iterations) {}

  StokesResult solve(const StokesLoads& loads, double tolerance, long most) override {
    const StokesResult result = engine_->solve(loads, tolerance, most);
    if (result.iterations > 0) iterations_.push_back(result.iterations);
    return result;
  }
  void set_solution(std::span<const Quad<double>> values) override {
    engine_->set_solution(values);
  }
  std::span<double> border_solution() override { return engine_->border_solution(); }
  std::vector<Quad<double>> solution(bool last) override { return engine_->solution(last); }

 private:
  std::unique_ptr<StokesEngine> engine_;
  std::vector<long>& iterations_;
};

struct Iterations {
  std::vector<long> joint;  // by solve
  std::vector<long> alone;  // of the solves without a border, such as those of a permeability
};

Solution counted(const Case& given, Iterations& iterations) {
  ComputeBackend backend = tested_backend();
  backend.engines.stokes = [&, plain = backend.engines.stokes](StokesMatrix matrix) {
    std::vector<long>& list = matrix.border != nullptr ? iterations.joint : iterations.alone;
    return std::make_unique<CountedStokes>(plain(std::move(matrix)), list);
  };
  return solve(given, backend);
}

std::string window(int dimension, const std::string& low, const std::string& high, int cells) {
  return fmt::format(
      "{{method='lbm', spacing='1/{}', box={{min=[{}{}], max=[{}{}]}}, "
      "solid='sin(21*x + 3*y) * sin(17*y - 2*x) + (z > 0)*0.5*sin(19*z + x) > 0.25'}}",
      cells, low, dimension == 3 ? ",0.25" : "", high, dimension == 3 ? ",0.75" : "");
}

/// A uniform solute in a mesh of 2 × 1 × 1, fed at a flow rate of 1. It has no window yet.
Case core(int dimension, double permeability = 3e-4) {
  Case given = steady("1", 1, 1e-3, 1e-3);
  return given.slab("rock", "fem", dimension, 0, 2, 0.125)
      .set("subdomain.rock.permeability", permeability)
      .set("coupling.exchange", "robin")
      .set("flow", "{viscosity=1, density=1, equations='stokes'}")
      .set("boundary.xmin", "{type='inflow', value=1, flow_rate=1}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
}

double inlet_pressure(const Solution& found) { return found.last.boundaries[0].pressure.value(); }

void check_balances(const Solution& found) {
  CHECK_THAT(found.fluid_rate(0), WithinRel(-1.0, 1e-9));
  CHECK_THAT(found.fluid_rate(1), WithinRel(1.0, 1e-9));
  CHECK(found.error() < 1e-8);
}

}  // namespace

TEST_CASE("a hybrid's flow takes one solve, about as long as its window's") {
  const int dimension = GENERATE(2, 3);
  const std::string low = GENERATE("0.5,0.25", "0,0.25");
  const std::string pores = window(dimension, low, "1.25,0.75", dimension == 2 ? 64 : 32);
  // The window alone, with all its sides open.
  Iterations own;
  counted(steady("1", 1, 1e-9, 1e-9)
              .set("subdomain.pores", pores)
              .set("flow", "{viscosity=1, density=1, equations='stokes'}")
              .sides(dimension, "{type='inflow', value=1, pressure='-x'}"),
          own);
  // Its last solve is for the permeability that is reported.
  const long alone = std::reduce(own.alone.begin(), own.alone.end() - 1);
  // The window's own permeability is about 1e-3.
  for (const double permeability : {1e-7, 1e-5, 1e-3, 1.0}) {
    CAPTURE(dimension, low, permeability);
    Iterations hybrid;
    check_balances(counted(core(dimension, permeability).set("subdomain.pores", pores), hybrid));
    REQUIRE(hybrid.joint.size() == 1);
    CHECK(hybrid.alone.size() == 1);  // for the permeability that is reported
    CHECK(hybrid.joint[0] < 1.5 * alone);
  }
}

TEST_CASE("a flow rate into a window is met in rock that is 1e12 times as tight") {
  const Solution found =
      solve(core(2, 1e-15).set("subdomain.pores", window(2, "0,0.25", "1.25,0.75", 64)));
  CHECK_THAT(found.fluid_rate(1), WithinRel(1.0, 1e-6));
  CHECK(found.error() < 1e-6);
}

TEST_CASE("a flow rate is met in rock that conducts 1e7 times as well across a window") {
  const Solution found = solve(core(2)
                                   .set("subdomain.rock.permeability", "[1e-3, 1e4]")
                                   .set("subdomain.pores", window(2, "0,0.25", "2,0.75", 64)));
  CHECK_THAT(found.fluid_rate(1), WithinRel(1.0, 1e-6));
  CHECK(found.error() < 1e-6);
}

TEST_CASE("the one solve finds the flow that the iteration between subdomains does") {
  Case given = core(2).set("flow.tolerance", 1e-9);
  const std::string layout = GENERATE("two windows", "a window that cuts the mesh", "wells");
  CAPTURE(layout);
  if (layout == "two windows") {
    given.set("subdomain.fine", window(2, "0,0", "0.5,0.5", 64))
        .set("subdomain.coarse", window(2, "1,0.25", "1.5,1", 40));
  } else if (layout == "wells") {
    given.set("subdomain.pores", window(2, "0.5,0.25", "1,0.75", 64))
        .set("well.in", "{position=[1.5, 0.5], rate=0.4, value=1}")
        .set("boundary.ymax", "{type='outflow', flow_rate=-0.4}")
        .set("boundary.xmax.pressure", "1e5 + 50*y");
  } else {
    // The part of the mesh between the two has no pressure of its own.
    given.set("subdomain.first", window(2, "0.25,0", "0.75,1", 48))
        .set("subdomain.second", window(2, "1.25,0", "1.75,1", 48));
  }
  Iterations iterations;
  const Solution joint = counted(given, iterations);
  CHECK(iterations.joint.size() == 1);
  iterations = {};
  const Solution iterated = counted(given.set("subdomain.rock.solver", "iterative"), iterations);
  CHECK(iterations.joint.empty());
  CHECK_THAT(joint.fluid_rate(1), WithinRel(1.0, 1e-9));
  CHECK_THAT(inlet_pressure(joint), WithinRel(inlet_pressure(iterated), 1e-7));
  for (std::size_t k = 0; k < joint.flows.size(); ++k) {
    const std::vector<double>& speeds = joint.flows[k]->fields.velocity[1];
    double gap = 0;
    for (std::size_t i = 0; i < speeds.size(); ++i)
      gap = std::max(gap, std::abs(speeds[i] - iterated.flows[k]->fields.velocity[1][i]));
    CHECK(gap < 1e-5);
  }
}

TEST_CASE("a part of the domain that solid shuts off from every pressure stays at rest") {
  Iterations iterations;
  const Solution found =
      counted(core(2)
                  .set("subdomain.pores", window(2, "1,0", "1.5,1", 32))
                  .set("subdomain.pores.solid", "abs(x - 1.25) < 0.1")
                  .set("boundary.xmax", "{type='wall'}")
                  .set("boundary.xmin", "{type='inflow', value=1, pressure='y'}"),
              iterations);
  CHECK(iterations.joint.size() == 1);
  CHECK(found.error() < 1e-8);
  CHECK(std::abs(found.flows[1]->fields.velocity[1].back()) < 1e-15);
}

TEST_CASE("a flow rate that a window's solid shuts in is refused") {
  Case given = core(2).set("subdomain.pores", window(2, "0.5,0", "1,1", 32));
  CHECK_THROWS_WITH(solve(given.set("subdomain.pores.solid", "abs(x - 0.75) < 0.1")),
                    says("no path leads from it"));
}

TEST_CASE("a new flow rate only scales a hybrid's flow") {
  Iterations iterations;
  const Solution found = counted(core(2)
                                     .set("subdomain.pores", window(2, "0,0.25", "1,0.75", 64))
                                     .set("time.end", 3e-3)
                                     .set("boundary.xmin.flow_rate", "400*t"),
                                 iterations);
  check_balances(found);
  for (const long later : std::span(iterations.joint).subspan(1))
    CHECK(later < iterations.joint[0] / 5);
}

TEST_CASE("no water enters at the outlet beside a window, or leaves at the inlet") {
  const double low = GENERATE(0.0625, 0.125, 0.25, 0.375);
  const double spacing = GENERATE(0.0625, 0.25);
  CAPTURE(low, spacing);
  const Solution found =
      solve(core(2)
                .set("subdomain.rock.spacing", spacing)
                .set("subdomain.pores",
                     window(2, fmt::format("0,{}", low), fmt::format("2,{}", low + 0.5), 64)));
  check_balances(found);
  REQUIRE(!found.flows[1]->leaving.empty());
  for (const Weight& rate : found.flows[1]->leaving[1]) CHECK(rate.value > 0);
  for (const Weight& rate : found.flows[1]->leaving[0]) CHECK(rate.value < 0);
}
