// Damaged input must be read or refused, and nothing else. POREWEAVE_FUZZ_ROUNDS lengthens the run.
#include <fstream>
#include <random>
#include <unistd.h>

#include "core/error.hpp"
#include "io/case/read_case.hpp"
#include "io/checkpoint/file.hpp"
#include "io/csv.hpp"
#include "io/files.hpp"
#include "io/image/image.hpp"
#include "io/mesh/read_mesh.hpp"
#include "io/text.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

namespace {

std::string damaged(std::string bytes, std::mt19937& random) {
  static const std::vector<std::string> tokens{"-1",
                                               "0",
                                               "1e308",
                                               "nan",
                                               "99999999999",
                                               "(",
                                               ")",
                                               "\"",
                                               "/",
                                               "^",
                                               " ",
                                               "\n",
                                               "->",
                                               "+",
                                               "\xff\xff\xff\x7f",
                                               std::string(4, '\0')};
  for (unsigned edits = 1 + random() % 3; edits > 0 && !bytes.empty(); --edits) {
    const std::size_t at = random() % bytes.size();
    const std::string& token = tokens[random() % tokens.size()];
    switch (random() % 5) {
      case 0: bytes[at] = static_cast<char>(random()); break;
      case 1: bytes.erase(at, 1 + random() % 8); break;
      case 2: bytes.insert(at, token); break;
      case 3: bytes.replace(at, token.size(), token); break;
      default: bytes.insert(at, bytes.substr(random() % bytes.size(), random() % 24));
    }
  }
  return bytes;
}

/// `read` is given a file, and its bytes.
void fuzz(const std::string& sound, int rounds,
          const std::function<void(const std::filesystem::path&, const std::string&)>& read,
          const std::string& ending = "") {
  if (std::getenv("POREWEAVE_LONG_TESTS") == nullptr) rounds /= 3;
  if (const char* wanted = std::getenv("POREWEAVE_FUZZ_ROUNDS")) rounds = std::stoi(wanted);
  const auto file =
      std::filesystem::temp_directory_path() / ("fuzz" + std::to_string(getpid()) + ending);
  std::mt19937 random(7);
  int refused = 0;
  for (int round = -1; round < rounds; ++round) {
    CAPTURE(round);
    const std::string bytes = round < 0 ? sound : damaged(sound, random);
    std::ofstream(file, std::ios::binary) << bytes;
    try {
      read(file, bytes);
    } catch (const InputError& error) {
      if (round < 0) FAIL(error.what());
      ++refused;
    }
  }
  std::filesystem::remove(file);
  CHECK(refused > 0);
}

std::string fixture(const std::string& name) { return read_file(test::data_folder() / name, ""); }

void read_all(const ImageRequest& request) {
  const std::unique_ptr<Image> image = open_image(request);
  for (int z = 0; z < image->size()[2] && product(image->size()) < 100'000; ++z) image->slice(z);
}

}  // namespace

// These two lose memory when they give up on a file.
// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming): the sanitizer's hook
extern "C" const char* __lsan_default_suppressions() {
  return "leak:libteem\nleak:libhdf5\nleak:libz.so";
}

TEST_CASE("damaged meshes") {
  const std::string name =
      GENERATE("layers_2.2_text.msh", "layers_2.2_binary.msh", "layers_4.1_text.msh",
               "layers_4.1_binary.msh", "cells_text.vtu", "cells_base64.vtu", "cells_packed.vtu");
  CAPTURE(name);
  fuzz(fixture(name), 400, [&](const auto& /*file*/, const std::string& bytes) {
    std::vector<std::string> notes;
    read_mesh(bytes, name, {"mesh"}, notes);
  });
}

TEST_CASE("damaged images") {
  const std::string name = GENERATE(
      "pattern_1_bit.tif", "pattern_16_bit_tiles.tif", "pattern_hyperstack.tif", "pattern_ome.tif",
      "pattern_deep.tif", "pattern_rgba.png", "pattern_palette.png", "pattern.bmp", "pattern.mha",
      "pattern.nrrd", "pattern.nii", "pattern.nii.gz", "pattern.h5");
  CAPTURE(name);
  fuzz(
      fixture(name), 300,
      [&](const auto& file, const std::string& /*bytes*/) {
        read_all({.file = {file, "image"},
                  .channel = name.starts_with("pattern_h") ? std::optional(1) : std::nullopt,
                  .shades = true});
      },
      name);
}

TEST_CASE("damaged arrays") {
  const std::string header = "{'descr': '<i2', 'fortran_order': True, 'shape': (2, 3, 4), }\n";
  fuzz(std::string("\x93NUMPY\1\0", 8) + static_cast<char>(header.size()) + '\0' + header +
           std::string(48, '\1'),
       400, [](const auto& file, const std::string& /*bytes*/) {
         read_all({.file = {file, "field"}, .may_be_1d = true});
       });
  fuzz("0 1 -2.5\r\n1e3,+4;0\n", 300, [](const auto& file, const std::string& /*bytes*/) {
    read_all({{file, "text"}, Index3{3, 2, 1}});
  });
}

TEST_CASE("a size past the limits is refused before it is allocated") {
  const auto changed = [](const std::string& name, std::string_view from, std::string_view to) {
    const std::string bytes = fixture(name);
    REQUIRE(bytes.find(from) != std::string::npos);
    return ImageRequest{{name, "image", std::make_shared<std::string>(replaced(bytes, from, to))}};
  };
  using namespace std::string_view_literals;
  for (const char* size : {"16000 16000 7000", "99999 99999 3", "21 18 99999999999"}) {
    for (const char* name : {"pattern.mha", "pattern.nrrd"})
      CHECK_THROWS_WITH(open_image(changed(name, "21 18 3", size)),
                        says("limit") || says("truncated or damaged"));
  }
  CHECK_THROWS_WITH(
      open_image(changed("pattern.nii", "\x15\0\x12\0\x03\0"sv, "\0\x7f\0\x7f\0\x7f"sv)),
      says("limit"));
  CHECK_THROWS_WITH(
      open_image(changed("pattern.bmp", "\x15\0\0\0\x12\0\0\0"sv, "\0\0\x7f\0\0\0\x7f\0"sv)),
      says("limit"));
  CHECK_THROWS_WITH(open_image(changed("pattern_hyperstack.tif", "images=6\nchannels=2",
                                       "\nimages=9999999999\n")),
                    says("holds fewer"));
  std::vector<std::string> notes;
  CHECK_THROWS_WITH(read_mesh(replaced(fixture("cells_packed.vtu"), "NumberOfPoints=\"",
                                       "NumberOfPoints=\"99999999999"),
                              "a.vtu", {"mesh"}, notes),
                    says("should have"));
}

TEST_CASE("damaged cases") {
  fuzz(R"case(time = {end = "2 h", step = "k*60"}
constants = {k = "0 < max(1, 2) < 3 ? 2**2 : 4", r = "2 × 10⁻³ /hr"}
species = {A = {diffusivity = "1 cm^2/d"}, "B+" = {diffusivity = 1, initial = "sin(x)^2"}}
reaction = [{equation = "1/2 A + 2B+ <=> 0", rate = "k*A*[B+]"}, {equation = "A = B+", equilibrium = 3}]
subdomain.a = {method = "lbm", spacing = 0.5, box = {min = [0], max = [1]}})case",
       1500, [](const auto& file, const std::string& /*bytes*/) { read_case(file); });
}

TEST_CASE("damaged tables") {
  fuzz("# a logger\r\n\"day\";\"Cl \"\"total\"\"\"\r\n0;1,5\r\n\"2,5\";-1,25E+03;\r\n", 1500,
       [](const auto& /*file*/, const std::string& bytes) {
         CsvTable table(bytes, "table");
         for (const CsvTable::Row& row : std::span(table.rows()).subspan(1)) table.number(row, 1);
         table.require_clear_decimals();
       });
}

TEST_CASE("a damaged checkpoint is always refused") {
  std::vector<double> state{1, 2, 3};
  const auto path = std::filesystem::temp_directory_path() / ("sound" + std::to_string(getpid()));
  draft_archive(path, [&](Archive& archive) { archive.list_of<double>(state); });
  const std::string sound = read_file(draft_of(path), "");
  std::filesystem::remove(draft_of(path));
  fuzz(sound, 500, [&](const auto& file, const std::string& bytes) {
    read_archive(file, [&](Archive& archive) { archive.list_of<double>(state); });
    CHECK(bytes == sound);
  });
}
