#include <numbers>

#include "core/error.hpp"
#include "core/geometry/region.hpp"
#include "io/files.hpp"
#include "io/mesh/read_mesh.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"
#include "tests/support/rough_mesh.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

namespace {

std::string bytes_of(const std::string& name) { return read_file(test::data_folder() / name, ""); }

Mesh mesh_of(const std::string& bytes) {
  std::vector<std::string> notes;
  return read_mesh(bytes, "site.msh", {"mesh"}, notes);
}

double measure_of(const std::string& bytes) {
  return Region(std::make_shared<Mesh>(mesh_of(bytes))).measure();
}

}  // namespace

TEST_CASE("curved cells hold the volume of the curved body") {
  CHECK_THAT(measure_of(bytes_of(GENERATE("ring.msh", "ring_quad8.msh"))),
             WithinRel(3 * std::numbers::pi, 2e-4));
  for (const char* file : {"cylinder_tet10.msh", "cylinder_hex20.msh", "cylinder_hex27.msh"})
    CHECK_THAT(measure_of(bytes_of(file)), WithinRel(std::numbers::pi, 2e-3));
}

TEST_CASE("every format gives the same mesh, and is refused if cut short anywhere") {
  const std::string bytes = bytes_of(GENERATE("layers_2.2_text.msh", "layers_2.2_binary.msh",
                                              "layers_4.1_text.msh", "layers_4.1_binary.msh"));
  CHECK(mesh_of(bytes).cells.size() == mesh_of(bytes_of("layers_4.1_text.msh")).cells.size());
  CHECK_THAT(measure_of(bytes), WithinRel(2.0, 1e-14));
  for (std::size_t length = 0; length + 1 < bytes.size(); length += 7) {
    CAPTURE(length);
    CHECK_THROWS_AS(mesh_of(bytes.substr(0, length)), InputError);
  }
}

TEST_CASE("a mesh of hexahedra, prisms, pyramids and tetrahedra holds polynomials of its order") {
  const auto [file, order] = GENERATE(table<std::string, int>({{"mixed.msh", 1},
                                                               {"mixed.msh", 2},
                                                               {"mixed.msh", 3},
                                                               {"mixed_curved.msh", 2},
                                                               {"mixed_serendipity.msh", 1}}));
  CAPTURE(file, order);
  CHECK_THAT(measure_of(bytes_of(file)), WithinRel(2.0, 1e-12));
  const std::string profile =
      std::array{"1 + x - 2*y + 3*z", "x*y + z^2 - x^2 + y*z", "x*y*z + x^3 - 3*x*z^2"}[order - 1];
  test::Case given = test::steady(profile, 1, 2, 1).sides(3, test::value_of(profile));
  given.set("subdomain.soil", fmt::format("{{method='fem', mesh='{}', order={}}}", file, order));
  CHECK(test::solve(given).error() < 1e-10);
}

TEST_CASE("transport in prisms converges at its order") {
  const int order = GENERATE(1, 2);
  const double found =
      test::convergence_order(order == 1 ? std::vector{8, 16} : std::vector{6, 9}, [&](int cells) {
        const test::RoughMesh mesh(CellType::prism, {1, 1, 1}, {cells, cells, cells}, 3);
        return test::solve(test::travelling_wave(3)
                               .set("subdomain.soil", mesh.table())
                               .set("subdomain.soil.order", order)
                               .set("time.end", 0.1)
                               .set("time.step", 0.004))
            .error();
      });
  CHECK(found > order + 0.4);
}

TEST_CASE("water and solute are conserved where a window cuts prisms and pyramids") {
  test::Case given = test::steady("0", 0.02, 0.6, 0.1);
  given.set("flow.viscosity", 1)
      .set("flow.density", 1e-3)
      .set("subdomain.soil", "{method='fem', mesh='mixed.msh', permeability={sand=1, clay=0.5}}")
      .set("boundary.inlet", "{type='inflow', value=1, pressure=2}")
      .set("boundary.xmax", "{type='outflow', pressure=0}");
  const test::Solution plain = test::solve(given);
  CHECK_THAT(plain.fluid_rate(1), WithinRel(0.75, 1e-10));
  given.set("coupling.exchange", "robin")
      .set("subdomain.pores",
           "{method='lbm', box={min=[0.6, 0.3, 0.3], max=[1.3, 0.7, 0.7]}, spacing=0.05}");
  const test::Solution cut = test::solve(given);
  CHECK(cut.balance().mass_balance_error < 1e-11);
  CHECK(std::abs(WaterBudget(cut.last).error()) < 1e-5);
  CHECK(cut.balance().run_min > -1e-3);
  CHECK(cut.balance().run_max < 1 + 1e-3);
}
