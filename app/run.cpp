#include <csignal>
#include <fmt/format.h>
#include <iostream>

#include "app/commands.hpp"
#include "app/plan.hpp"
#include "core/error.hpp"
#include "io/case/read_case.hpp"
#include "io/output/frames.hpp"
#include "io/output/history.hpp"
#include "io/output/progress.hpp"
#include "io/output/summary.hpp"
#include "io/report/report.hpp"

namespace poreweave {
namespace {

constexpr const char* checkpoint_name = "checkpoint.bin";
constexpr double checkpoint_interval = 540;  // seconds; with the step under way, about ten minutes

volatile std::sig_atomic_t stop_asked = 0;

/// A second signal ends the program at once.
void stop_on_signals() {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) { stop_asked = 1; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

Simulation set_up(const RunOptions& options) {
  Problem problem = read_case(options.case_file, options.overrides);
  ComputeBackend backend = choose_backend(options.device, problem.has_lattice());
  return {std::move(problem), std::move(backend)};
}

/// A run, and the files that record it.
class Recorder {
 public:
  Recorder(const RunOptions& options, Simulation& simulation, const Stopwatch& clock)
      : options_(options),
        simulation_(simulation),
        problem_(simulation.problem()),
        clock_(clock),
        folder_(output_path(options.out, options.case_file),
                {"summary.json", "history.csv", "report.html", "fields.pvd", checkpoint_name}),
        frames_(folder_, problem_, simulation.state()) {}

  void run() {
    print_new_warnings();
    if (options_.resume && ranks::any(folder_.holds(checkpoint_name))) {
      resume();
    } else {
      start();
    }
    summarise(Status::running);
    try {
      const ranks::OnFailure recorded([&](const std::string& failure) { record_failure(failure); });
      step_on();
    } catch (const std::exception& error) {
      record_failure(error.what());
      throw;
    }
    summarise(simulation_.done() ? Status::completed : Status::interrupted);
    write_report();
    ranks::barrier();
    if (!simulation_.done()) {
      throw RunError(fmt::format("stopped by a signal at t = {:g}; {}", results_.last.time,
                                 problem_.output.fields
                                     ? "go on with --resume"
                                     : "output.fields is off, so there is no checkpoint"));
    }
    say(outcome_text(problem_, results_, folder_.path()));
  }

 private:
  void say(const std::string& text) const {
    if (!options_.quiet) std::cerr << text;
  }

  void print_new_warnings() {
    for (; warned_ < simulation_.state().warnings.size(); ++warned_)
      std::cerr << "warning: " << simulation_.state().warnings[warned_] << '\n';
  }

  void open_history(std::uint64_t kept) {
    if (ranks::is_root())
      history_.emplace(folder_.claim("history.csv"), problem_, simulation_.diagnostics(), kept);
  }

  void start() {
    if (options_.resume)
      std::cerr << "warning: there is no checkpoint to resume from, so the run starts at t = 0\n";
    if (!options_.overwrite && folder_.holds(checkpoint_name) && folder_.holds("summary.json") &&
        unfinished_seconds(folder_.path() / "summary.json") > checkpoint_interval) {
      throw InputError("--out", fmt::format("\"{}\" holds a long run that is not finished; give "
                                            "--resume to go on with it, or --overwrite",
                                            folder_.path().string()));
    }
    if (problem_.flow) say("Solving the flow\n");
    const SolveProgress progress(options_.quiet);
    simulation_.start();
    say(started_text(simulation_));
    print_new_warnings();
    folder_.clear();
    open_history(0);
  }

  [[nodiscard]] OutputState output_state() {
    return {history_ ? history_->size() : 0, earlier_seconds_ + clock_.seconds(),
            [this]() -> FrameRecord& { return frames_.record(); }};
  }

  void resume() {
    OutputState output = output_state();
    simulation_.resume(folder_.path() / checkpoint_name, output);
    earlier_seconds_ = output.wall_seconds;
    frames_.write_list();
    open_history(output.history_bytes);
    resumed_ = true;
    warned_ = simulation_.state().warnings.size();
    say(fmt::format("Resuming from t = {:g}\n", simulation_.diagnostics().time));
  }

  /// It takes the last one's place only when all that it counts on is on the disk.
  void save() {
    if (!problem_.output.fields) return;
    OutputState output = output_state();
    const std::filesystem::path path = folder_.claim(checkpoint_name);
    simulation_.draft_checkpoint(path, output);
    saved_at_ = clock_.seconds();
    if (!ranks::is_root()) return;
    frames_.then([path, history = folder_.path() / "history.csv"] {
      make_durable(history);
      make_durable(draft_of(path));
      commit_draft(path);
    });
  }

  void record(bool stopping) {
    const long steps = simulation_.diagnostics().steps;
    const bool frame = frames_.due(steps);
    if (!frame && !stopping && !ranks::any(clock_.seconds() - saved_at_ >= checkpoint_interval))
      return;
    frames_.finish();
    if (frame) frames_.take(steps, simulation_.subdomains());
    save();
    summarise(Status::running);
    saved_at_ = clock_.seconds();
  }

  void step_on() {
    stop_on_signals();
    Progress progress(simulation_.diagnostics().steps, problem_.steps, options_.quiet);
    if (!resumed_) record(false);
    for (bool stop = false; !simulation_.done() && !stop;) {
      simulation_.advance();
      if (warned_ < simulation_.state().warnings.size()) progress.clear();
      print_new_warnings();
      if (history_) history_->add(simulation_.diagnostics());
      stop = ranks::any(stop_asked != 0);
      record(stop);
      progress.show(simulation_.diagnostics().steps, simulation_.diagnostics().time);
    }
    frames_.finish();
  }

  void summarise(Status status) {
    results_ = simulation_.results(status);
    write_summary();
  }

  void write_summary() {
    results_.wall_seconds = earlier_seconds_ + clock_.seconds();
    if (ranks::is_root()) folder_.replace("summary.json", summary_json(problem_, results_));
  }

  void write_report() {
    frames_.finish();
    if (!ranks::is_root()) return;
    folder_.replace(
        "report.html",
        run_report(problem_, simulation_.state(), summary_json(problem_, results_),
                   read_file(folder_.path() / "history.csv", ""), frames_.record().pictures));
  }

  void record_failure(const std::string& failure) {
    try {
      simulation_.update(results_);
      results_.status = Status::failed;
      results_.failure = failure;
      write_summary();
      write_report();
    } catch (const std::exception& second) {
      std::cerr << "warning: " << second.what() << '\n';
    }
  }

  const RunOptions& options_;
  Simulation& simulation_;
  const Problem& problem_;
  const Stopwatch& clock_;
  OutputFolder folder_;
  Frames frames_;
  std::optional<History> history_;  // on the lead
  Results results_;
  std::size_t warned_ = 0;
  bool resumed_ = false;
  double earlier_seconds_ = 0;
  double saved_at_ = 0;
};

}  // namespace

std::filesystem::path output_path(const std::string& out, const std::filesystem::path& input) {
  if (!out.empty()) return out;
  std::string stem = (input.has_filename() ? input : input.parent_path()).stem().string();
  std::erase(stem, '*');
  return stem + "_out";
}

void check_case(const RunOptions& options) {
  Simulation simulation = set_up(options);
  simulation.check_flow();
  std::cout << plan_text(simulation) << std::flush;
  for (const std::string& warning : simulation.state().warnings)
    std::cerr << "warning: " << warning << '\n';
}

void run_case(const RunOptions& options) {
  const Stopwatch clock;
  Simulation simulation = set_up(options);
  if (!options.quiet) std::cerr << plan_text(simulation);
  Recorder(options, simulation, clock).run();
}

}  // namespace poreweave
