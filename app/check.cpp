// The check command, with which a run also begins.
#include <iostream>

#include "app/commands.hpp"
#include "app/plan.hpp"
#include "io/case/read_case.hpp"
#include "io/checkpoint/file.hpp"
#include "io/output/recorder.hpp"
#include "io/upscale_cache.hpp"

namespace poreweave {

Simulation set_up(const RunOptions& options) {
  Problem problem = read_case(options.case_file, options.overrides);
  const std::filesystem::path checkpoint =
      output_path(options.out, options.case_file) / Recorder::checkpoint_name;
  for (int format = 1; format < Problem::latest_format && options.resume; ++format) {
    if (is_of_format(checkpoint, format)) problem.keep_format(format);
  }
  problem.cache = default_cache_folder();
  ComputeBackend backend = choose_backend(options.device, problem.has_pores());
  return {std::move(problem), std::move(backend)};
}

void check_case(const RunOptions& options) {
  Simulation simulation = set_up(options);
  simulation.check_flow();
  std::cout << plan_text(simulation) << std::flush;
  for (const std::string& warning : simulation.state().warnings)
    std::cerr << "warning: " << warning << '\n';
}

}  // namespace poreweave
