// standin_counter CASE FOLDER [KEY=VALUE ...]: runs a case on the stand-in, and prints what each
// step asked of it, as a line of JSON. The first is of the start.
//
// With COUNTER_SETS_FIELDS in the environment, each step also sets a field in each subdomain.
//
// The first sweeps and reactions of the second step go into FOLDER/launches, each with its
// arguments and the device's memory before and after, for tests/support/ptx.py.
#include <fstream>
#include <iostream>
#include <nlohmann/json.hpp>

#include "io/case/read_case.hpp"
#include "simulation/stepping/recorded_run.hpp"
#include "tests/gpu/standin/standin.hpp"

namespace {

using namespace poreweave;

void print_counts() {
  const standin::Counts counts = standin::take_counts();
  long kernels = 0;
  for (const auto& [symbol, count] : counts.kernels) kernels += count;
  std::cout << nlohmann::ordered_json{{"graph launches", counts.graph_launches},
                                      {"kernel launches", counts.loose_kernels},
                                      {"kernels run", kernels},
                                      {"synchronisations", counts.waits},
                                      {"allocations", counts.allocations},
                                      {"graphs built", counts.graphs_built},
                                      {"bytes up", counts.bytes_up},
                                      {"bytes down", counts.bytes_down},
                                      {"bytes down meanwhile", counts.bytes_down_by_others},
                                      {"pageable bytes down", counts.pageable_bytes_down}}
            << '\n';
}

nlohmann::json save_memory(const std::string& path) {
  std::ofstream file(path, std::ios::binary);
  nlohmann::json blocks;
  for (const std::span<const char> block : standin::device_memory()) {
    file.write(block.data(), std::ssize(block));
    blocks.push_back({reinterpret_cast<std::uintptr_t>(block.data()), block.size()});
  }
  return blocks;
}

void save_launches(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  standin::machine().runner = [folder, saved = 0](const standin::Launch& launch,
                                                  const std::function<void()>& run) mutable {
    const auto has = [&](const char* word) {
      return launch.kernel.find(word) != std::string::npos;
    };
    if (saved == 18 || !(has("stream_collide") || has("react_in"))) return run();
    const std::string stem = folder / std::to_string(100 + saved++);
    save_memory(stem + ".before");
    run();
    std::ofstream(stem + ".json") << nlohmann::json{{"kernel", launch.kernel},
                                                    {"count", launch.count},
                                                    {"threads", launch.threads},
                                                    {"arguments", launch.arguments},
                                                    {"blocks", save_memory(stem + ".after")}};
  };
}

void set_fields(Simulation& simulation) {
  for (std::size_t k = 0; k < simulation.subdomains().size(); ++k) {
    const std::size_t unknowns = simulation.subdomains()[k]->fields().volumes().size();
    simulation.set_field(k, 0, std::vector(unknowns, 0.5));
  }
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): that fails the test too
  const std::vector<std::string> words(argv, argv + argc);
  const std::filesystem::path folder = words.at(2);
  const Stopwatch clock;
  const Problem problem = read_case(words[1], {words.begin() + 3, words.end()});
  Simulation simulation(problem, choose_backend("cuda", workload_of(problem)));
  RecordedRun run(simulation, folder / "out", clock);
  run.start(true);
  print_counts();
  while (!simulation.done()) {
    if (simulation.state().steps == 1) save_launches(folder / "launches");
    if (std::getenv("COUNTER_SETS_FIELDS") != nullptr) set_fields(simulation);
    run.advance();
    if (simulation.done()) run.finish();
    print_counts();
  }
}
