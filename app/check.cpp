// The check command, with which a run also begins.
#include <iostream>

#include "app/commands.hpp"
#include "app/plan.hpp"
#include "io/case/read_case.hpp"

namespace poreweave {

Simulation set_up(const RunOptions& options) {
  Problem problem = read_case(options.case_file, options.overrides);
  ComputeBackend backend = choose_backend(options.device, problem.has_lattice());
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
