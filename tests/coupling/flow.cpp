#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

/// A uniform solute, carried along x by a fluid of unit viscosity and next to no inertia.
Case flushed(const std::string& inlet = "pressure=1") {
  Case given = steady("1", 1e-4, 1, 0.5);
  return given.set("flow", "{viscosity=1, density=1e-6}")
      .set("boundary.xmin", "{type='inflow', value=1, " + inlet + "}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
}

/// An image of nothing but fluid, of that many voxels of edge 1.
Case& open_image(Case& given, int dimension, int length, int width) {
  const std::string size = dimension == 2 ? "[21,54], crop={min=[1,0], max=[2,1]}"
                                          : "[21,18,3], crop={min=[1,0,0], max=[2,1,1]}";
  std::string padding = std::to_string(length / 2);
  for (int axis = 1; axis < dimension; ++axis) padding += "," + std::to_string(width / 2);
  return given.set("subdomain.pores",
                   "{method='lbm', image={file='pattern.raw', pore=0, voxel=1, size=" + size +
                       ", padding=[" + padding + "]}}");
}

/// The volume rate through the domain, after checking what holds for every flow.
double through(const Case& given) {
  const Solution found = solve(given);
  CHECK(found.error() < 1e-7);
  CHECK(found.balance().mass_balance_error < 1e-11);
  CHECK_THAT(-found.fluid_rate(0), WithinRel(found.fluid_rate(1), 1e-8));
  return found.fluid_rate(1);
}

constexpr const char* grains =
    "(mod(x, 0.2) - 0.1)^2 + (mod(y, 0.2) - 0.1)^2 + (z > 0)*(mod(z, 0.2) - 0.1)^2 < 0.004";

}  // namespace

TEST_CASE("flow between plates is Poiseuille's") {
  // A lattice's nodes are exact, and their sum is off as the midpoint or the trapezoid rule is. The
  // staggered grid's wall, half a cell away, adds to that.
  const bool stokes = GENERATE(true, false);
  Case image = flushed().set("flow.equations", stokes ? "stokes" : "navier-stokes");
  Case box = Case(image).slab("pores", "lbm", 2, 0, 2, 0.05);
  CHECK_THAT(through(open_image(image, 2, 9, 21)),
             WithinRel(21.0 * 21 * 21 / 12 / 9 * (1 + (stokes ? 2 : 0.5) / (21 * 21)), 1e-5));
  const double expected = 1.0 / 24 * (1 + (stokes ? 2 - 1.5 / 20 : -1) / 400);
  CHECK_THAT(through(box), WithinRel(expected, 1e-5));
  box.set("boundary.xmin", "{type='periodic', pressure=3}")
      .set("boundary.xmax", "{type='periodic', pressure=2}");
  CHECK_THAT(through(box), WithinRel(expected, 1e-5));
}

TEST_CASE("flow in a square duct has the series' rate") {
  constexpr double shape_factor = 0.03514425;
  Case image = flushed();
  CHECK_THAT(through(open_image(image, 3, 3, 31)),
             WithinRel(shape_factor * std::pow(31, 4) / 3, 5e-3));
  CHECK_THAT(through(flushed().slab("pores", "lbm", 3, 0, 0.2, 1.0 / 30)),
             WithinRel(shape_factor / 0.2, 5e-3));
}

TEST_CASE("a velocity boundary delivers its volume, and a plug develops into a parabola") {
  const double density = GENERATE(1e-6, 20.0);
  Case box = flushed("velocity=[2, 0]")
                 .slab("pores", "lbm", 2, 0, 6, 0.05)
                 .set("flow.density", density)
                 .set("species.u.diffusivity", 0.05);
  CHECK_THAT(through(box), WithinRel(2.0, 1e-12));
  CHECK_THAT(solve(box).flows[0]->fields.velocity[0][10 * 121 + 110], WithinRel(3.0, 0.01));
  Case image = flushed("velocity=[0.001, 0]");
  CHECK_THAT(through(open_image(image, 2, 21, 11)), WithinRel(0.011, 1e-12));
}

TEST_CASE("inertia gives Kovasznay's flow, at a Reynolds number of 10") {
  const double lambda = 5 - std::sqrt(25 + 4 * M_PI * M_PI);
  Case given = steady("0", 1, 1e-6, 1e-6);
  given.set("constants.L", lambda)
      .set("flow", "{viscosity=0.1, density=1}")
      .slab("pores", "lbm", 2, 0, 3, 1.0 / 32);
  given.set("boundary.xmin", "{velocity=['1 - cos(2*pi*y)', 'L/(2*pi)*sin(2*pi*y)']}")
      .set("boundary.xmax", "{pressure=0}")
      .set("boundary.ymin.type", "periodic");
  const FlowFields found = solve(given).flows[0]->fields;
  for (const int node : {4, 8, 16, 32}) {
    CHECK_THAT(found.velocity[0][node], WithinAbs(1 - std::exp(lambda * node / 32), 2e-3));
    CHECK_THAT(found.pressure[node] - found.pressure[64],
               WithinAbs(-std::exp(2 * lambda * node / 32) / 2, 2e-3));
  }
}

TEST_CASE("a uniform solute stays uniform among grains, on every stencil, at any Peclet number",
          "[large]") {
  const std::string stencil = GENERATE("D2Q4", "D2Q5", "D2Q9", "D3Q7", "D3Q19");
  const std::string collision = GENERATE("trt", "bgk");
  const double diffusivity = GENERATE(1e-4, 2e-6);
  CAPTURE(stencil, collision, diffusivity);
  Case given = flushed().slab("pores", "lbm", dimension_of(stencil), 0, 0.6, 0.02, 0.2);
  given.set("subdomain.pores.solid", grains)
      .set("subdomain.pores.lattice", stencil)
      .set("subdomain.pores.collision", collision);
  if (diffusivity > 1e-5) given.set("boundary.xmin.type", "value");
  CHECK(
      through(given.set("species.u.diffusivity", diffusivity).set("time", "{end=1000, step=500}")) >
      0);
}

TEST_CASE("a solved flow carries a front at second order") {
  // Plug flow, between periodic sides.
  const std::string stencil = GENERATE("D2Q5", "D2Q9");
  const std::string hill = "exp(-(x - 0.4 - 0.5*t)^2 / (0.02*(t + 0.5))) / sqrt(2*t + 1)";
  const double order = convergence_order({50, 100}, [&](int n) {
    Case given = flushed("velocity=[0.5, 0]").slab("pores", "lbm", 2, 0, 1.5, 1.0 / n, 0.04);
    given.set("species.u", "{diffusivity=0.005, initial='" + hill + "', exact='" + hill + "'}")
        .set("boundary.xmin.value", 0);
    return solve(given.set("subdomain.pores.lattice", stencil)
                     .set("subdomain.pores.substeps", n * n / 80)
                     .set("boundary.ymin.type", "periodic"))
        .error();
  });
  CHECK(order > 1.8);
}

TEST_CASE("layers of a mesh pass Darcy's flow in series, and carry a uniform solute") {
  const int order = GENERATE(1, 2, 3);
  Case given = steady("1", 1e-3, 10, 2);
  given.set("flow.viscosity", 2)
      .set("subdomain.soil",
           "{method='fem', mesh='layers_4.1_text.msh', permeability={sand=4, clay=1}, "
           "porosity=0.3, dispersivity=[0.1, 0.01]}");
  given.set("subdomain.soil.order", order)
      .set("boundary.inlet", "{type='inflow', value=1, pressure=100005}")
      .set("boundary.outlet", "{type='outflow', pressure=1e5}");
  CHECK_THAT(solve(given).last.boundaries.back().fluid_rate, WithinRel(2.0, 1e-10));
  CHECK(solve(given.set("subdomain.soil.permeability", "['exp(2*sin(5*x*y))', 0.5]")).error() <
        1e-9);
}

TEST_CASE("two meshes share one flow") {
  const std::string inlet = GENERATE("pressure=1", "velocity=[1, 0]");
  Case given =
      flushed(inlet).slab("coarse", "fem", 2, 0, 0.6, 0.1).slab("fine", "fem", 2, 0.43, 1, 0.07);
  given.set("subdomain.coarse.permeability", "2*y")
      .set("subdomain.fine.permeability", "2*y")
      .set("species.u.diffusivity", 0.01);
  CHECK_THAT(through(given), WithinRel(1.0, 1e-8));
}

TEST_CASE("a channel between two meshes adds its resistance to theirs, however tight they are") {
  const double permeability = GENERATE(1e-8, 1e-5, 1e-3);
  const std::string inlet = GENERATE("pressure=1", "velocity=[1e-4, 0]");
  CAPTURE(permeability, inlet);
  Case given = flushed(inlet);
  given.slab("left", "fem", 2, 0, 1.04, 0.05, 0.2)
      .slab("pores", "lbm", 2, 1, 3, 0.02, 0.2)
      .slab("right", "fem", 2, 2.96, 4, 0.05, 0.2);
  given.set("subdomain.left.permeability", permeability)
      .set("subdomain.right.permeability", permeability);
  const double expected = inlet[0] == 'v' ? 0.2e-4 : 0.2 / (2 / permeability + 2 * 12 / 0.04);
  CHECK_THAT(through(given), WithinRel(expected, 0.02));
}

TEST_CASE("a lattice cuts its own hole, and gives the mesh its medium", "[large]") {
  const int dimension = GENERATE(2, 3);
  const std::string exchange = GENERATE("flux", "value");
  CAPTURE(dimension, exchange);
  Case given = flushed()
                   .slab("soil", "fem", dimension, 0, 1.2, 0.2, 0.8)
                   .set("subdomain.soil.medium", "{from='window', periodic=true}");
  given.set("subdomain.window", "{method='lbm', spacing=0.02}")
      .set("subdomain.window.solid", grains)
      .set("coupling.exchange", exchange)
      .set("flow.tolerance", 1e-4);
  given.set("subdomain.window.box", dimension == 2 ? "{min=[0.4,0.2], max=[0.8,0.6]}"
                                                   : "{min=[0.4,0.2,0.2], max=[0.8,0.6,0.6]}");
  const Solution found = solve(given.set("time", "{end=100, step=50}"));
  CHECK(found.error() < 1e-6);
  CHECK_THAT(found.balance().mass, WithinRel(found.subdomains[0].description.porosity * 1.2 *
                                                 std::pow(0.8, dimension - 1),
                                             0.02));
  CHECK_THAT(-found.fluid_rate(0), WithinRel(found.fluid_rate(1), 1e-8));
}

TEST_CASE("a blocked lattice passes nothing, and a flow that cannot be had fails") {
  Case given = flushed()
                   .slab("pores", "lbm", 2, 0, 1, 0.05)
                   .set("subdomain.pores.solid", "abs(x - 0.5) < 0.1");
  CHECK(std::abs(solve(given).fluid_rate(1)) < 1e-12);
  CHECK_THROWS_WITH(solve(Case(given).set("boundary.xmin", "{velocity=[1, 0]}")),
                    says("no way out"));
  given.set("subdomain.pores.solid", 0);
  CHECK_THROWS_WITH(solve(Case(given).set("flow.max_steps", 2)),
                    says("did not converge: after 2 iterations its error is about"));
  CHECK_THROWS_WITH(
      solve(Case(given).set("flow.max_steps", 200).set("flow.equations", "navier-stokes")),
      says("did not converge: after 200 steps its error is about"));
  CHECK_THAT(refusal(given.set("boundary", "{}")), says("nothing drives it"));
}
