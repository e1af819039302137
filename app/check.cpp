// The check command, with which a run also begins.
#include <iostream>

#include "app/commands.hpp"
#include "core/stopwatch.hpp"
#include "io/case/read_case.hpp"
#include "io/upscale_cache.hpp"
#include "simulation/cost/plan.hpp"
#include "simulation/stepping/recorded_run.hpp"

namespace poreweave {

Simulation set_up(const RunOptions& options) {
  Problem problem = read_case(options.case_file, options.overrides);
  if (options.resume) prepare_to_resume(output_path(options.out, options.case_file), problem);
  problem.cache = default_cache_folder();
  ComputeBackend backend = choose_backend(options.device, workload_of(problem));
  return {std::move(problem), std::move(backend)};
}

void check_case(const RunOptions& options) {
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  check(simulation, clock.seconds(), options.trial_seconds, std::cout);
  for (const std::string& warning : simulation.state().warnings.lines())
    std::cerr << "warning: " << warning << '\n';
}

}  // namespace poreweave
