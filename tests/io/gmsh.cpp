#include "io/mesh/gmsh.hpp"

#include <numbers>

#include "core/error.hpp"
#include "core/geometry/region.hpp"
#include "io/files.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

namespace {

std::string bytes_of(const std::string& name) { return read_file(test::data_folder() / name, ""); }

double measure_of(const std::string& bytes) {
  return Region(std::make_shared<Mesh>(parse_gmsh(bytes, "mesh"))).measure();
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
  CHECK(parse_gmsh(bytes, "mesh").cells.size() ==
        parse_gmsh(bytes_of("layers_4.1_text.msh"), "mesh").cells.size());
  CHECK_THAT(measure_of(bytes), WithinRel(2.0, 1e-14));
  for (std::size_t length = 0; length + 1 < bytes.size(); length += 7) {
    CAPTURE(length);
    CHECK_THROWS_AS(parse_gmsh(bytes.substr(0, length), "mesh"), InputError);
  }
}
