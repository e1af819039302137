#include <fmt/format.h>
#include <iostream>

#include "cases/commands.hpp"
#include "cases/simulation.hpp"
#include "core/error.hpp"
#include "io/case/read_case.hpp"
#include "io/output/frames.hpp"
#include "io/output/history.hpp"
#include "io/output/progress.hpp"
#include "io/output/summary.hpp"

namespace poreweave {
namespace {

namespace fs = std::filesystem;

Simulation set_up(const RunOptions& options) {
  Problem problem = read_case(options.case_file, options.overrides);
  Processor processor = choose_processor(options.device, problem.has_lattice());
  return {std::move(problem), std::move(processor)};
}

std::string plan_text(const Simulation& simulation) {
  const Problem& problem = simulation.problem();
  std::string text = problem.title.empty() ? "" : problem.title + "\n";
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    const Description& facts = simulation.subdomains()[k]->description();
    text += fmt::format("  {}: porosity {:.4g}, {}; {} unknowns, {} substep{}\n",
                        problem.subdomains[k].name, facts.porosity, facts.scheme, facts.unknowns,
                        facts.substeps, facts.substeps == 1 ? "" : "s");
  }
  text += fmt::format("  time: {} steps of {:g}", problem.steps, problem.step());
  if (problem.subdomains.size() > 1) {
    text += fmt::format(", {} exchange, {} sweeps",
                        problem.coupling.exchange == Exchange::flux ? "flux" : "value",
                        simulation.concurrent() ? "concurrent" : "serial");
  }
  return text + fmt::format("\n  device: {}\n", simulation.processor().description);
}

void print_warnings(const Simulation& simulation) {
  for (const std::string& warning : simulation.warnings())
    std::cerr << "warning: " << warning << '\n';
}

std::string outcome_text(const Problem& problem, const Results& results, const fs::path& folder) {
  std::string text;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const Account& account = results.last.accounts[s];
    text += fmt::format("  {}: mass {:.6g}, from {:.4g} to {:.4g}, balance error {:.1e}\n",
                        problem.species[s].name, account.mass, account.min, account.max,
                        account.mass_balance_error);
  }
  return text + fmt::format("Done in {}, with {:.3g} sweeps a step. Results are in {}\n",
                            duration_text(results.wall_seconds), results.mean_iterations,
                            fs::absolute(folder).lexically_normal().string());
}

fs::path make_folder(const RunOptions& options) {
  fs::path folder = options.out.empty() ? fs::path(options.case_file).stem().concat("_out")
                                        : fs::path(options.out);
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    throw InputError("--out", fmt::format("cannot make the folder \"{}\": {}", folder.string(),
                                          error.message()));
  return folder;
}

}  // namespace

void check_case(const RunOptions& options) {
  const Simulation simulation = set_up(options);
  std::cout << plan_text(simulation) << std::flush;
  print_warnings(simulation);
}

void run_case(const RunOptions& options) {
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  const Problem& problem = simulation.problem();
  if (!options.quiet) std::cerr << plan_text(simulation);
  print_warnings(simulation);
  simulation.start();

  const fs::path folder = make_folder(options);
  const auto summarise = [&](const std::string& failure) {
    Results results = simulation.results(failure);
    results.wall_seconds = clock.seconds();
    replace_file(folder / "summary.json", summary_json(problem, results));
    return results;
  };
  summarise("the run has not ended");  // an earlier run's success must not stand beside new rows
  try {
    History history(folder / "history.csv", problem, simulation.reading());
    Frames frames(folder, problem, simulation.subdomains());
    Progress progress(problem.steps, options.quiet);
    frames.offer(0);
    while (!simulation.done()) {
      simulation.advance();
      history.add(simulation.reading());
      frames.offer(simulation.reading().steps);
      progress.show(simulation.reading().steps, simulation.reading().time);
    }
    frames.finish();
  } catch (const std::exception& error) {
    try {
      summarise(error.what());
    } catch (const RunError& second) {
      std::cerr << "warning: " << second.what() << '\n';
    }
    throw;
  }
  const Results results = summarise("");
  if (!options.quiet) std::cerr << outcome_text(problem, results, folder);
}

}  // namespace poreweave
