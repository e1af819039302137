// The run command: takes a simulation to its end or to a signal, and tells the user.
#include <csignal>
#include <fmt/format.h>
#include <iostream>

#include "app/commands.hpp"
#include "core/error.hpp"
#include "io/output/progress.hpp"
#include "simulation/cost/plan.hpp"
#include "simulation/stepping/recorded_run.hpp"

namespace poreweave {
namespace {

volatile std::sig_atomic_t stop_asked = 0;

/// A second signal ends the program at once.
void stop_on_signals() {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) { stop_asked = 1; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

class RunCommand {
 public:
  RunCommand(const RunOptions& options, Simulation& simulation, const Stopwatch& clock)
      : options_(options),
        simulation_(simulation),
        problem_(simulation.problem()),
        clock_(clock),
        recorded_(simulation, output_path(options.out, options.case_file), clock) {}

  void run() {
    print_new_warnings();
    const bool resumed = options_.resume && recorded_.resume();
    resumed ? announce_resume() : start();
    try {
      const ranks::OnFailure recorded([&](const std::string& failure) { record_failure(failure); });
      stop_on_signals();
      step_on();
      recorded_.finish();
    } catch (const std::exception& error) {
      record_failure(error.what());
      throw;
    }
    if (!simulation_.done()) {
      throw RunError(
          fmt::format("stopped by a signal at t = {:g}; {}", simulation_.diagnostics().time,
                      problem_.output.fields ? "go on with --resume"
                                             : "output.fields is off, so there is no checkpoint"));
    }
    say(outcome_text(problem_, recorded_.results(), recorded_.folder()));
  }

 private:
  void say(const std::string& text) const {
    if (!options_.quiet) std::cerr << text;
  }

  void print_new_warnings() {
    for (; warned_ < simulation_.state().warnings.lines().size(); ++warned_)
      std::cerr << "warning: " << simulation_.state().warnings.lines()[warned_] << '\n';
  }

  void start() {
    if (options_.resume)
      std::cerr << "warning: there is no checkpoint to resume from, so the run starts at t = 0\n";

    if (problem_.flow) say("Solving the flow\n");
    const SolveProgress progress(options_.quiet);
    recorded_.start(options_.overwrite);
    say(started_text(simulation_));
    print_new_warnings();
  }

  void announce_resume() {
    warned_ = simulation_.state().warnings.lines().size();
    say(fmt::format("Resuming from t = {:g}\n", simulation_.diagnostics().time));
  }

  void advance() {
    constexpr double long_step = 3;  // seconds, after which its solves take the place of the bar
    const SolveProgress progress(options_.quiet, long_step);
    recorded_.advance();
  }

  void step_on() {
    Progress progress(simulation_.diagnostics().steps, problem_.steps, options_.quiet);
    for (bool stop = false; !simulation_.done() && !stop;) {
      advance();
      if (warned_ < simulation_.state().warnings.lines().size()) progress.clear();
      print_new_warnings();
      stop = ranks::any(stop_asked != 0);
      progress.show(simulation_.diagnostics().steps, simulation_.diagnostics().time);
    }
  }

  void record_failure(const std::string& failure) {
    if (const std::string second = recorded_.record_failure(failure); !second.empty())
      std::cerr << "warning: " << second << '\n';
  }

  const RunOptions& options_;
  Simulation& simulation_;
  const Problem& problem_;
  const Stopwatch& clock_;
  RecordedRun recorded_;
  std::size_t warned_ = 0;
};

}  // namespace

void run_case(const RunOptions& options) {
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  if (!options.quiet) std::cerr << plan_text(simulation) << memory_estimate_text(simulation);
  RunCommand(options, simulation, clock).run();
}

}  // namespace poreweave
