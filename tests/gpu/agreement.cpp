// The CUDA back end against the CPU's. Built for the stand-in, and again for a real device.
#include "core/problem/problem.hpp"
#include "tests/gpu/cases.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave::test;

TEST_CASE("every stencil, collision and boundary agrees with the CPU") {
  const std::string stencil = GENERATE(from_range(all_stencils()));
  const std::string precision = GENERATE("double", "single");
  const int variant = GENERATE(range(0, 4));
  CAPTURE(stencil, precision, variant);
  const int dimension = dimension_of(stencil);
  const std::vector<std::string> types{value_of("1 + x*t"), "{type='outflow'}",
                                       "{type='flux', value='y - t'}",
                                       "{type='inflow', value='2 + sin(t)'}", "{type='wall'}"};
  // No count of nodes here is a multiple of a warp.
  Case given = steady("1 + sin(0.3*x + y)", 0.08, 10, 5);
  given.slab("pores", "lbm", dimension, 0, dimension == 1 ? 300 : 36, 1, dimension == 2 ? 8 : 2)
      .set("subdomain.pores.lattice", stencil)
      .set("subdomain.pores.precision", precision)
      .set("subdomain.pores.collision", variant % 2 == 0 ? "trt" : "bgk")
      .set("subdomain.pores.boundary_scheme", variant == 1 ? "weights" : "mirror")
      .set("subdomain.pores.substeps", 5 + variant / 2)
      .set("subdomain.pores.solid", "x > 20 && sin(91*x*x + 17*y + 5*z) > 0.6")
      .flow(dimension, {variant == 2 ? "0.05*cos(0.1*x + t)" : "0.05", "0.02", "-0.01"});
  if (variant == 2)
    given.set("species.u.source", "0.01*sin(x - t)").set("species.u.diffusivity", "0.1 + 0.001*x");
  for (int side = 0; side < 2 * dimension; ++side) {
    given.set(std::string("boundary.") + poreweave::side_names[side],
              variant == 3 && side < 2 ? "{type='periodic'}"
                                       : types[(side + 2 * variant) % types.size()]);
  }
  CHECK(distance_from_cpu(given) < (precision == "single" ? 1e-3 : 1e-11));  // masses are near 400
}

TEST_CASE("an image agrees with the CPU") {
  Case given = steady("0", 0.1, 6, 3);
  given
      .set("subdomain.rock",
           "{method='lbm', image={file='pattern.raw', size=[21,18,3], pore=0, voxel=1}}")
      .set("subdomain.rock.lattice", GENERATE("D3Q7", "D3Q19"))
      .set("boundary.xmin", value_of("1"))
      .set("boundary.zmax", "{type='flux', value=-0.01}");
  CHECK(distance_from_cpu(given) < 1e-12);
}

TEST_CASE("sorption, decay, a species that stays and a series in a law agree with the CPU") {
  Case given = coupled_case(2);
  given.set("species.u.retardation", "2 + x")
      .set("species.v.sorption", GENERATE("{kf=0.5, exponent=0.7}", "{kd=0.5, rate=9}"))
      .set("species.v.decay", 3)
      .set("species.site", "{mobile=false, initial=1}")
      .set("series.k.points", "[[0, 5], [0.03, 20]]")
      .set("reaction", "[{equation='v + site -> 0', rate='k*v*site'}]")
      .set("coupling.tolerance", 1e-10);
  for (const std::string name : {"left", "right"})
    given.set("subdomain." + name + ".bulk_density", 2);
  CHECK(distance_from_cpu(given) < 1e-8);
}

TEST_CASE("every kind of reaction agrees with the CPU") {
  const std::string reaction =
      GENERATE("rate='instant'", "equilibrium=1e4", "rate='30*x*u*v*cos(t)'");
  const std::string diffusivity = GENERATE("0.1", "0.03");
  CAPTURE(reaction, diffusivity);
  Case given = coupled_case(1)
                   .set("species.v.diffusivity", diffusivity)
                   .set("species.w.diffusivity", 0.1)
                   .set("coupling", "{iterations=3}");
  CHECK(distance_from_cpu(given.set("reaction", "[{equation='u + 2 v -> w', " + reaction + "}]")) <
        1e-9);
}

TEST_CASE("the kernels of a fixed size agree with the CPU, and hand stiff nodes on") {
  const std::string rate =
      GENERATE("1e-3*u*v", "0.2*u^2*v*w", "0.3*min(u, v)/(1 + w^1.5)*(x > 3 ? 1 : t)",
               "(x > 5 ? 500 : 0.01)*u*v", "0.1*sqrt(u)");
  const std::string place = GENERATE("", ", on='solid'");
  const std::string more =
      GENERATE("", ", {equation='w <=> s', equilibrium=3}", ", {equation='w -> s', rate='0.1*w'}");
  CAPTURE(rate, place, more);
  Case given = steady("max(0, sin(x + y))", 0.1, 2, 1)
                   .slab("pores", "lbm", 2, 0, 9, 1, 4)
                   .set("subdomain.pores.solid", "abs(x - 4) < 2 && y < 2")
                   .set("species.v", "{diffusivity=0.07, initial=1, source='0.01*x'}")
                   .set("species.w", "{diffusivity=0.05, initial=0.2, source=0.01}")
                   .set("species.s", more.find("rate") != std::string::npos ? "{mobile=false}"
                                                                            : "{diffusivity=0.04}");
  CHECK(distance_from_cpu(given.set("reaction", "[{equation='u + v -> w', rate='" + rate + "'" +
                                                    place + "}" + more + "]")) < 1e-8);
}

TEST_CASE("links in rock agree with the CPU where they are too long for 16 bits") {
  // Those across the period span over 65,535 pores.
  Case given = steady("(x + 2*y + 3*z)/1e4", 0.1, 2, 2)
                   .set("subdomain.rock",
                        "{method='lbm', spacing=1, substeps=2, box={min=[0,0,0], max=[9,9,950]}}")
                   .set("subdomain.rock.solid", "sin(91*x*x + 17*y*y + 5*z*z) > 0.7")
                   .set("boundary.zmin.type", "periodic");
  CHECK(distance_from_cpu(given) < 1e-8);
}

TEST_CASE("a steady state in a strong flow agrees with the CPU, with a mesh and without",
          "[large]") {
  Case given = steady("0", GENERATE(1.0, 0.01), 1, 1)
                   .slab("pores", "lbm", 2, 0, 140, 1, 90)
                   .set("subdomain.pores.solid", "sin(x/5)*sin(y/4) > 0.5 && x > 8 && x < 125")
                   .set("time", "{mode='steady'}")
                   .set("species.v.diffusivity", 0.5)
                   .set("reaction", "[{equation='u -> v', on='solid', rate='0.02*u^2'}]")
                   .set("flow", "{viscosity=1, density=1e-6, tolerance=1e-9}")
                   .set("boundary.xmin", "{type='inflow', value={u=1, v=0}, velocity=[0.1, 0]}")
                   .set("boundary.xmax", "{type='outflow', pressure=0}");
  if (GENERATE(false, true))
    given.slab("soil", "fem", 2, 130, 200, 5, 90).set("subdomain.soil.permeability", 10);
  const Solution found = solve(given, poreweave::choose_backend("cuda"));
  const Solution expected = solve(given, poreweave::choose_backend("cpu"));
  for (std::size_t k = 0; k < found.fields.size(); ++k)
    CHECK_THAT(found.fields[k], Catch::Matchers::Approx(expected.fields[k]).margin(1e-5));
  CHECK(found.iterations < 1.3 * expected.iterations);
}

TEST_CASE("a solved flow, and walls that move in it, agree with the CPU") {
  const std::string stencil = GENERATE("D2Q4", "D2Q9", "D3Q7");
  const std::string equations = GENERATE("stokes", "navier-stokes");
  CAPTURE(stencil, equations);
  Case given = steady("1", 0.1, 6, 3)
                   .slab("pores", "lbm", dimension_of(stencil), 0, 8, 1, 4)
                   .set("subdomain.pores.lattice", stencil);
  given.set("subdomain.pores.solid", "abs(x - 4) < 2 && y < 2")
      .set("flow", "{viscosity=1, density=1, tolerance=1e-3}")
      .set("flow.equations", equations);
  given.set("boundary.xmin", "{type='inflow', value=2, pressure=1}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
  if (stencil == "D2Q9")
    given.slab("soil", "fem", 2, 6, 12, 2, 4)
        .set("subdomain.soil.permeability", 1)
        .set("coupling.iterations", 3);
  CHECK(distance_from_cpu(given.set(
            "reaction", "[{equation='u ->', on='solid', rate='0.3*u^2', molar_volume=1}]")) < 1e-8);
}

TEST_CASE("the limiter agrees with the CPU, alone and shared among species that react") {
  const std::string stencil = GENERATE("D1Q2", "D2Q9", "D3Q7");
  const int dimension = dimension_of(stencil);
  CAPTURE(stencil);
  Case given = steady("x < 4", 0.002, 10, 5)
                   .slab("pores", "lbm", dimension, 0, 10, 1, 2)
                   .set("subdomain.pores.lattice", stencil)
                   .set("species.v", "{diffusivity=0.002, initial='x >= 4'}")
                   .set("species.inert", "{diffusivity=0.001, initial='x < 4'}")
                   .set("reaction", "[{equation='u + v ->', rate='0.1*u*v'}]")
                   .flow(dimension, {"0.2", "0", "0"})
                   .set("boundary.xmin", value_of("1"))
                   .set("boundary.xmax.type", "outflow");
  CHECK(distance_from_cpu(given) < 1e-10);
  CHECK(solve(given, poreweave::choose_backend("cuda")).balance(2).run_min > -1e-9);
}

TEST_CASE("a coupled run agrees with the CPU") {
  Case given = coupled_case(GENERATE(1, 2, 3));
  const std::string exchange = GENERATE("flux", "value", "robin");
  given.set("coupling.exchange", exchange);
  if (exchange == "robin") given.flow(given.problem().dimension, {"0.5", "0", "0"});
  CHECK(distance_from_cpu(given) < 1e-11);
}
