#include <omp.h>

#include "cpu/lbm/engine.hpp"
#include "simulation/compute_backend.hpp"
#include "simulation/setup/decomposition.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"
#include "tests/support/oracle.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case& lattice(Case& given, const std::string& stencil, double spacing, double width = 1) {
  return given.slab("pores", "lbm", dimension_of(stencil), 0, 1, spacing, width)
      .set("subdomain.pores.lattice", stencil);
}

}  // namespace

TEST_CASE("every kernel agrees with the obvious lattice, among scattered grains") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const bool two_rates = GENERATE(false, true);
  const int substeps = GENERATE(4, 7);
  const int dimension = dimension_of(stencil);
  const Point velocity{0.05, dimension > 1 ? -0.03 : 0, dimension > 2 ? 0.02 : 0};
  Case given = steady("1", 0.07, 3 * substeps, substeps);
  given.slab("pores", "lbm", dimension, 0, 37, 1, 5)
      .set("subdomain.pores.lattice", stencil)
      .set("subdomain.pores.collision", two_rates ? "trt" : "bgk")
      .set("subdomain.pores.substeps", substeps)
      .set("subdomain.pores.stabilization", "none")
      .set("subdomain.pores.solid", "x > 19 && sin(1000*x*x + 77*y + 31*z*x) > 0.5")
      .flow(dimension, {"0.05", "-0.03", "0.02"})
      .sides(dimension, "{type='periodic'}");

  const Problem problem = given.problem();
  const Topology topology = decompose(problem).subdomains.lattices()[0].topology();
  Grid one_period = topology.grid();
  one_period.size = topology.size();
  one_period.pore.clear();
  for_each_index(topology.size(), [&](const Index3& site) {
    one_period.pore.push_back(topology.node_at(site) >= 0);
  });
  Oracle oracle(one_period, problem.subdomains[0].lattice()->stencil, 0.07, two_rates, velocity);
  for (int substep = 0; substep < 3 * substeps; ++substep) oracle.step();

  for (const cpu::Kernels* kernels : cpu::available_kernels()) {
    for (const bool single : {false, true}) {
      CAPTURE(stencil, two_rates, substeps, kernels->name, single);
      given.set("subdomain.pores.precision", single ? "single" : "double");
      const Solution found = solve(given, {"cpu", "", {cpu::lattice_engines(*kernels)}});
      double worst = 0;
      topology.for_each_node([&](int node, const Index3& site) {
        worst = std::max(worst, std::abs(found.fields[0][node] - oracle.concentration(site)));
      });
      CHECK(worst < (single ? 5e-6 : 1e-13));
      CHECK(found.balance().max > 1.1);  // the flow has piled solute against the grains
    }
  }
}

TEST_CASE("a node's sources are the same together as one by one, and a range holds its nodes") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const int dimension = dimension_of(stencil);
  Case given = steady("1", 0.1, 1, 1);
  lattice(given, stencil, 1.0 / 24, 0.5)
      .set("subdomain.pores.solid", "x > 0.3 && sin(9000*x*x + 770*y + 310*z*x) > 0.3");
  if (GENERATE(false, true)) given.sides(dimension, "{type='periodic'}");
  const Problem problem = given.problem();
  const Topology topology = decompose(problem).subdomains.lattices()[0].topology();
  int wrong = 0;
  std::vector<Index3> sites;
  topology.for_each_node([&](int node, const Index3& site) {
    std::array<Topology::End, max_directions> ends{};
    topology.sources(site, node, ends);
    for (int i = 0; i < topology.stencil().moving; ++i) {
      const auto [from, direction] = topology.source(site, node, i);
      wrong += ends[i].node != from || ends[i].direction != direction ? 1 : 0;
    }
    sites.push_back(site);
  });
  CHECK(wrong == 0);

  std::vector<Index3> in_ranges;
  for (std::size_t first = 0; first < sites.size(); first += 7)
    topology.for_each_node(first, std::min(first + 7, sites.size()),
                           [&](int /*node*/, const Index3& site) { in_ranges.push_back(site); });
  CHECK(in_ranges == sites);
}

TEST_CASE("the result does not depend on the number of threads") {
  Case given = travelling_wave(2);
  lattice(given, "D2Q9", 1.0 / 150)
      .set("time", "{end=0.002, step=0.001}")
      .set("subdomain.pores.solid", "sin(40*x)*sin(31*y) > 0.7");
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  const Solution alone = solve(given);
  omp_set_num_threads(3);
  CHECK(distance(alone, solve(given)) == 0);
  omp_set_num_threads(threads);
}

TEST_CASE("tiles and domains of dependence give the result of plain stepping, on any threads",
          "[large]") {
  const std::string stencil = GENERATE("D2Q5", "D2Q9", "D3Q7", "D3Q19");
  const bool periodic = GENERATE(false, true);
  CAPTURE(stencil, periodic);
  const int dimension = dimension_of(stencil);
  const int width = dimension == 2 ? 70 : 21;
  Case given = steady("3 + sin(0.1*x + y)", 0.1, 18, 9);
  given.slab("soil", "fem", dimension, -9, 2.3, 7, width)
      .slab("pores", "lbm", dimension, 0, dimension == 2 ? 700 : 130, 1, width);
  given.set("subdomain.pores.lattice", stencil)
      .set("subdomain.pores.substeps", 9)
      .set("subdomain.pores.solid", "x > 40 && sin(x*y + 3*z) > 0.8");
  given.flow(dimension, {"0.05", "0", "0"})
      .set("boundary.ymin.type", periodic ? "periodic" : "wall")
      .set("coupling.iterations", 3);
  // A boundary value that may change in time keeps a lattice to one substep at a time.
  const Solution plain = solve(given.set("boundary.xmax", value_of("1 + 0*t")));
  const int threads = omp_get_max_threads();
  setenv("POREWEAVE_TILE_BYTES", "60000", 1);
  for (const int count : {1, 3}) {
    omp_set_num_threads(count);
    CHECK(solve(given.set("boundary.xmax", value_of("1"))).fields == plain.fields);
  }
  unsetenv("POREWEAVE_TILE_BYTES");
  omp_set_num_threads(threads);
}

TEST_CASE("a lattice is second order, with a source, flow and values that change in time",
          "[large]") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const std::string collision = GENERATE("trt", "bgk");
  CAPTURE(stencil, collision);
  const double order = convergence_order({12, 24}, [&](int n) {
    Case given = travelling_wave(dimension_of(stencil));
    lattice(given, stencil, 1.0 / n).set("time", "{end=0.25, step=0.25}");
    return solve(given.set("subdomain.pores.collision", collision)
                     .set("subdomain.pores.substeps", n * n / 6))
        .error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("diffusivity and velocity may vary in space") {
  // With D = 0.1 (1 + x) and v = 0.3 x, u = exp(x) needs this source.
  const std::string stencil = GENERATE("D1Q3", "D2Q5", "D2Q9");
  const double order = convergence_order({16, 32, 64}, [&](int n) {
    Case given = steady("exp(x)", 0, 0.5, 0.5);
    lattice(given, stencil, 1.0 / n, 0.25)
        .set("species.u.diffusivity", "0.1*(1 + x)")
        .set("species.u.source", "exp(x) * (0.3*(1 + x) - 0.1*(2 + x))")
        .flow(dimension_of(stencil), {"0.3*x", "0"})
        .set("boundary.xmin", value_of("1"))
        .set("boundary.xmax", value_of("exp(1)"));
    return solve(given).error();
  });
  CHECK(order > 1.9);
}

TEST_CASE("a flux boundary delivers what is asked at any relaxation time") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const double diffusivity = GENERATE(0.01, 0.1, 0.5, 3.0);  // τ from 0.52 to 12.5
  const std::string entropy = GENERATE("mirror", "weights");
  CAPTURE(stencil, diffusivity, entropy);
  const int dimension = dimension_of(stencil);
  Case given = steady("0", diffusivity, 1, 0.25);
  lattice(given, stencil, 0.125, 0.5)
      .set("subdomain.pores.substeps", 16)
      .set("subdomain.pores.boundary_scheme", entropy)
      .set("boundary.xmin", "{type='flux', value='-6*t'}");
  CHECK_THAT(solve(given).balance().mass, WithinRel(3 * std::pow(0.5, dimension - 1), 1e-12));

  // And the slope that it keeps up is the flux over the diffusivity.
  given.set("constants.D", diffusivity)
      .set("species.u", "{diffusivity='D', initial='(1 - x)/D', exact='(1 - x)/D'}")
      .set("boundary.xmin.value", -1)
      .set("boundary.xmax", value_of("0"));
  CHECK(solve(given).error() < 1e-11);
}

TEST_CASE("pore walls leak nothing") {
  const std::string stencil = GENERATE("D2Q4", "D2Q5", "D2Q9", "D3Q7", "D3Q19");
  CAPTURE(stencil);
  Case given = steady("x < 0.4", 0.1, 8, 1);
  lattice(given, stencil, 0.05, 0.5)
      .set("subdomain.pores.solid", "abs(x - 0.5 - 0.2*y) < 0.06 || sin(50*x + 90*y*z) > 0.9");
  const Solution found =
      solve(given.set("output.probes.behind", dimension_of(stencil) == 2 ? "[1, 0]" : "[1, 0, 0]"));
  CHECK(found.last.probes[0][0] == 0);
  CHECK_THAT(found.balance().mass, WithinRel(found.balance().initial_mass, 1e-12));
}

TEST_CASE("an image's faces hold values and fluxes half a voxel outside its nodes") {
  const std::string stencil = GENERATE("D3Q7", "D3Q19");
  Case given = steady("2 - x", 0.5, 1, 0.5);
  given.set("subdomain.rock", "{method='lbm', lattice='" + stencil + "'}")
      .set("subdomain.rock.image",
           "{file='pattern.raw', size=[21,18,3], pore=0, voxel=0.1, crop={min=[1,0,0], "
           "max=[2,1,1]}, padding=[4,1,2], origin=[0.4,0,0]}")
      .set("boundary.xmin", value_of("2"))
      .set("boundary.xmax", "{type='flux', value=0.5}");
  const Solution found = solve(given);
  CHECK(found.subdomains[0].description.unknowns == 9 * 3 * 5);
  CHECK(found.error() < 1e-12);
}
