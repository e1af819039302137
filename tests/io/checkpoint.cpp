// The fixtures are checkpoints that earlier releases wrote.
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "io/checkpoint/migration.hpp"
#include "io/files.hpp"
#include "io/output/summary.hpp"
#include "simulation/stepping/simulation.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/solve.hpp"

using namespace poreweave;

namespace {

std::filesystem::path checkpoint_of(const std::string& fixture) {
  return test::tests_folder() / "fixtures" / fixture / "checkpoint.bin";
}

struct Resumed {
  Resumed(const std::string& case_name, const std::filesystem::path& checkpoint)
      : simulation(migrated(case_name, checkpoint), choose_backend("cpu")) {
    simulation.resume(checkpoint, output);
  }

  static Problem migrated(const std::string& case_name, const std::filesystem::path& checkpoint) {
    Problem problem = test::Case(read_file(test::data_folder() / case_name, "")).problem();
    migrate_case(checkpoint, problem);
    return problem;
  }

  /// The bytes of the checkpoint that it would write now.
  std::string written_to(const std::filesystem::path& path) {
    simulation.draft_checkpoint(path, output);
    commit_draft(path);
    return read_file(path, "");
  }

  Simulation simulation;
  FrameRecord frames;
  OutputState output{0, 0, [this]() -> FrameRecord& { return frames; }};
};

std::filesystem::path scratch_checkpoint() {
  return std::filesystem::temp_directory_path() / ("copy" + std::to_string(getpid()));
}

nlohmann::json flattened(const std::string& summary) {
  return nlohmann::json::parse(summary).flatten();
}

}  // namespace

TEST_CASE("a checkpoint of each format opens whole, and is written again in the latest") {
  const auto [name, fixture, frames] = GENERATE(
      table<std::string, std::string, int>({{"resumable.toml", "format_1", 3},
                                            {"resumable_upscaled.toml", "format_1_upscaled", 2},
                                            {"resumable_upscaled.toml", "format_2_upscaled", 2},
                                            {"resumable.toml", "format_3", 3},
                                            {"resumable_throat.toml", "format_4", 2},
                                            {"resumable.toml", "format_5", 3}}));
  CAPTURE(fixture);
  Resumed first(name, checkpoint_of(fixture));
  const std::string bytes = first.written_to(scratch_checkpoint());
  Resumed second(name, scratch_checkpoint());
  CHECK(bytes.starts_with("poreweave checkpoint 5\n"));
  CHECK(second.written_to(scratch_checkpoint()) == bytes);
  std::filesystem::remove(scratch_checkpoint());

  const nlohmann::json expected =
      flattened(read_file(checkpoint_of(fixture).parent_path() / "summary.json", ""));
  for (const Resumed* resumed : {&first, &second}) {
    CHECK(resumed->frames.count == frames);
    CHECK(std::ssize(resumed->frames.pictures.frames) == frames);
    const Simulation& simulation = resumed->simulation;
    const nlohmann::json found =
        flattened(summary_json(simulation.problem(), simulation.results(Status::running)));
    for (const auto& entry : expected.items()) {
      const std::string& key = entry.key();
      // Up to format 3 a lattice's porosity left out its solid fractions. Format 4 had more
      // substeps.
      const bool is_redefined =
          (fixture < "format_4" && name == "resumable.toml" && key.ends_with("pores/porosity")) ||
          (fixture == "format_4" && key.ends_with("/substeps"));
      if (!entry.value().is_number() || key == "/wall_seconds" ||
          key.ends_with("/factorisations") || is_redefined)
        continue;
      CAPTURE(key);
      CHECK_THAT(found.at(key).get<double>(), WithinRel(entry.value().get<double>(), 1e-13));
    }
  }
}

TEST_CASE("a checkpoint of the latest format is written again byte for byte") {
  Resumed resumed("resumable.toml", checkpoint_of("format_5"));
  CHECK(resumed.written_to(scratch_checkpoint()) == read_file(checkpoint_of("format_5"), ""));
  std::filesystem::remove(scratch_checkpoint());
}
