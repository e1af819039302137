// The fixtures are checkpoints that earlier releases wrote.
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "io/files.hpp"
#include "io/output/summary.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

TEST_CASE("a checkpoint of an earlier format is written again byte for byte") {
  const auto [name, fixture] =
      GENERATE(table<std::string, std::string>({{"resumable.toml", "format_1"},
                                                {"resumable_upscaled.toml", "format_1_upscaled"},
                                                {"resumable_upscaled.toml", "format_2_upscaled"},
                                                {"resumable.toml", "format_3"},
                                                {"resumable_throat.toml", "format_4"}}));
  CAPTURE(name);
  const auto original = test::tests_folder() / "fixtures" / fixture / "checkpoint.bin";
  Problem problem = test::Case(read_file(test::data_folder() / name, "")).problem();
  problem.keep_format(fixture[7] - '0');
  Simulation simulation(std::move(problem), choose_backend("cpu"));
  FrameRecord frames;
  OutputState output{0, 0, [&]() -> FrameRecord& { return frames; }};
  simulation.resume(original, output);

  // Values that are read into each other's places would be written back unchanged.
  const Results results = simulation.results(Status::running);
  const std::string summary = read_file(original.parent_path() / "summary.json", "");
  const auto numbers = [](const std::string& text) {
    return nlohmann::json::parse(text)
        .patch(R"([{"op": "remove", "path": "/wall_seconds"},
      {"op": "remove", "path": "/status"}, {"op": "remove", "path": "/subdomains/soil/factorisations"}])"_json)
        .flatten();
  };
  const nlohmann::json found = numbers(summary_json(simulation.problem(), results));
  const nlohmann::json expected = numbers(summary);
  for (const auto& entry : expected.items()) {
    CAPTURE(entry.key());
    if (entry.value().is_number())
      CHECK_THAT(found.at(entry.key()).get<double>(),
                 WithinRel(entry.value().get<double>(), 1e-13));
  }

  const auto copy = std::filesystem::temp_directory_path() / ("copy" + std::to_string(getpid()));
  simulation.draft_checkpoint(copy, output);
  const std::string before = read_file(original, "");
  const std::string after = read_file(draft_of(copy), "");
  const std::size_t checksum = 4;
  CHECK(after.starts_with(std::string_view(before).substr(0, before.size() - checksum)));
  // With moving walls the appendix follows, here as a size and three empty lists.
  CHECK(after.size() - before.size() == (fixture == "format_1" ? 32 : 0));
  std::filesystem::remove(draft_of(copy));
}
