// The run command: takes a simulation to its end or to a signal, and tells the user.
#include <csignal>
#include <fmt/format.h>
#include <iostream>

#include "app/commands.hpp"
#include "core/error.hpp"
#include "io/output/progress.hpp"
#include "io/output/recorder.hpp"
#include "simulation/plan.hpp"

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
        recorder_(output_path(options.out, options.case_file), problem_, simulation.state(),
                  clock) {}

  void run() {
    print_new_warnings();
    const auto checkpoint = options_.resume ? recorder_.checkpoint() : std::nullopt;
    checkpoint ? resume(*checkpoint) : start();
    summarise(Status::running);
    try {
      const ranks::OnFailure recorded([&](const std::string& failure) { record_failure(failure); });
      stop_on_signals();
      if (!checkpoint && recorder_.is_due()) save();
      step_on();
    } catch (const std::exception& error) {
      record_failure(error.what());
      throw;
    }
    summarise(simulation_.done() ? Status::completed : Status::interrupted);
    recorder_.write_report(results_);
    ranks::barrier();
    if (!simulation_.done()) {
      throw RunError(fmt::format("stopped by a signal at t = {:g}; {}", results_.last.time,
                                 problem_.output.fields
                                     ? "go on with --resume"
                                     : "output.fields is off, so there is no checkpoint"));
    }
    say(outcome_text(problem_, results_, recorder_.folder()));
  }

 private:
  void say(const std::string& text) const {
    if (!options_.quiet) std::cerr << text;
  }

  void print_new_warnings() {
    for (; warned_ < simulation_.state().warnings.size(); ++warned_)
      std::cerr << "warning: " << simulation_.state().warnings[warned_] << '\n';
  }

  void start() {
    if (options_.resume)
      std::cerr << "warning: there is no checkpoint to resume from, so the run starts at t = 0\n";
    if (!options_.overwrite && recorder_.holds_long_unfinished_run()) {
      throw InputError("--out", fmt::format("\"{}\" holds a long run that is not finished; give "
                                            "--resume to go on with it, or --overwrite",
                                            recorder_.folder().string()));
    }
    if (problem_.flow) say("Solving the flow\n");
    const SolveProgress progress(options_.quiet);
    simulation_.start();
    const std::string started = started_text(simulation_);
    if (!started.empty() && !options_.quiet) {
      Estimate estimate = estimate_of(simulation_);
      estimate.before_steps = clock_.seconds();
      say(started + estimate_text(problem_, estimate));
    }
    print_new_warnings();
    recorder_.start(simulation_.diagnostics());
  }

  void resume(const std::filesystem::path& checkpoint) {
    OutputState output = recorder_.output_state();
    simulation_.resume(checkpoint, output);
    recorder_.resume(output, simulation_.diagnostics());
    warned_ = simulation_.state().warnings.size();
    say(fmt::format("Resuming from t = {:g}\n", simulation_.diagnostics().time));
  }

  void step_on() {
    Progress progress(simulation_.diagnostics().steps, problem_.steps, options_.quiet);
    for (bool stop = false; !simulation_.done() && !stop;) {
      simulation_.advance();
      if (warned_ < simulation_.state().warnings.size()) progress.clear();
      print_new_warnings();
      recorder_.add_row(simulation_.diagnostics());
      stop = ranks::any(stop_asked != 0);
      if (stop || recorder_.is_due()) save();
      progress.show(simulation_.diagnostics().steps, simulation_.diagnostics().time);
    }
    recorder_.finish();
  }

  void save() {
    recorder_.save(simulation_.subdomains(),
                   std::bind_front(&Simulation::draft_checkpoint, &simulation_));
    summarise(Status::running);
  }

  void summarise(Status status) {
    results_ = simulation_.results(status);
    recorder_.write_summary(results_);
  }

  void record_failure(const std::string& failure) {
    try {
      simulation_.update(results_);
      results_.status = Status::failed;
      results_.failure = failure;
      recorder_.write_summary(results_);
      recorder_.write_report(results_);
    } catch (const std::exception& second) {
      std::cerr << "warning: " << second.what() << '\n';
    }
  }

  const RunOptions& options_;
  Simulation& simulation_;
  const Problem& problem_;
  const Stopwatch& clock_;
  Recorder recorder_;
  Results results_;
  std::size_t warned_ = 0;
};

}  // namespace

std::filesystem::path output_path(const std::string& out, const std::filesystem::path& input) {
  if (!out.empty()) return out;
  std::string stem = (input.has_filename() ? input : input.parent_path()).stem().string();
  std::erase(stem, '*');
  return stem + "_out";
}

void run_case(const RunOptions& options) {
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  if (!options.quiet) {
    const Estimate estimate = estimate_of(simulation);
    std::cerr << plan_text(simulation) << estimate_text(simulation.problem(), estimate);
  }
  RunCommand(options, simulation, clock).run();
}

}  // namespace poreweave
