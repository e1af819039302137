// The check command, with which a run also begins.
#include <iostream>

#include "app/commands.hpp"
#include "core/stopwatch.hpp"
#include "io/case/read_case.hpp"
#include "io/checkpoint/file.hpp"
#include "io/output/recorder.hpp"
#include "io/upscale_cache.hpp"
#include "simulation/plan.hpp"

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
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  const double setting_up = clock.seconds();
  simulation.check_flow();
  std::cout << plan_text(simulation) << std::flush;
  Estimate estimate = estimate_by_trial(simulation, options.trial_seconds);
  if (!simulation.state().balances.empty()) {
    std::cout << started_text(simulation);
    estimate.before_steps += setting_up;
  }
  std::cout << estimate_text(simulation.problem(), estimate) << std::flush;
  for (const std::string& warning : simulation.state().warnings)
    std::cerr << "warning: " << warning << '\n';
}

}  // namespace poreweave
