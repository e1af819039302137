#include <fstream>
#include <unistd.h>

#include "io/files.hpp"
#include "simulation/setup/decomposition.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/manufactured.hpp"

using namespace poreweave;
using namespace poreweave::test;

namespace {

Case image_case(const std::string& file, const std::string& more = "") {
  return steady("0", 1, 1, 1)
      .set("subdomain.rock",
           "{method='lbm', image={pore=0, voxel=1, file='" + file + "'" + more + "}}");
}

Grid grid_of(const Case& given) {
  return *decompose(given.problem()).subdomains.lattices()[0].grid;
}

/// As make_fixtures.py draws it.
bool is_pore(int x, int y, int z) { return (x + 2 * y + 3 * z) % 5 != 0; }

auto pictures() {
  return Catch::Generators::values<std::string>(
      {"pattern_white_is_zero.tif", "pattern_1_bit.tif", "pattern_16_bit_tiles.tif",
       "pattern_8_bit.png", "pattern_1_bit.png", "pattern_16_bit.png", "pattern_rgba.png"});
}

}  // namespace

TEST_CASE("x is the column, y the row and z the page, and `pore` is the stored value") {
  const std::string file = GENERATE(pictures());
  CAPTURE(file);
  const Grid grid = grid_of(image_case(file));
  REQUIRE(grid.size == Index3{21, 18, file.ends_with(".png") ? 1 : 3});
  int wrong = 0;
  for_each_index(grid.size, [&](const Index3& at) {
    wrong += grid.is_pore(at) != is_pore(at[0], at[1], at[2]);
  });
  CHECK(wrong == 0);
}

TEST_CASE("the origin is the cropped corner, and padding lies outside it") {
  const Grid grid = grid_of(image_case(
      "pattern.raw",
      ", size=[21,18,3], crop={min=[2,3,1], max=[9,8,3]}, padding=[2,0,0], origin=[10,20,30]"));
  REQUIRE(grid.size == Index3{11, 5, 2});
  CHECK(grid.bounds.min == Point{8, 20, 30});
  CHECK(grid.bounds.max == Point{19, 25, 32});
  for_each_index(grid.size, [&](const Index3& at) {
    CHECK(grid.is_pore(at) == (at[0] < 2 || at[0] >= 9 || is_pore(at[0], at[1] + 3, at[2] + 1)));
  });
}

TEST_CASE("a wrong size is told both sizes, and an absent value those present") {
  CHECK_THAT(refusal(image_case("pattern.raw", ", size=[21,18,4]")), says("1134") && says("1512"));
  CHECK_THAT(refusal(image_case("pattern.raw")), says("size"));
  CHECK_THAT(refusal(image_case("pattern_8_bit.png").set("subdomain.rock.image.pore", 7)),
             says("no voxel has the value 7") && says("0 (79.9%)"));
}

TEST_CASE("a truncated picture is refused") {
  const std::string file = GENERATE(pictures());
  const std::string bytes = read_file(data_folder() / file, "");
  const auto cut = std::filesystem::temp_directory_path() / (std::to_string(getpid()) + file);
  for (const double kept : {0.05, 0.4, 0.7}) {
    CAPTURE(file, kept);
    std::ofstream(cut, std::ios::binary)
        << bytes.substr(0, static_cast<std::size_t>(kept * static_cast<double>(bytes.size())));
    CHECK_THAT(refusal(image_case(cut)), says(file));
  }
  std::filesystem::remove(cut);
}
