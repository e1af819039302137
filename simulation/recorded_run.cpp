#include "simulation/recorded_run.hpp"

#include "io/checkpoint/file.hpp"

namespace poreweave {

void keep_format_of(const std::filesystem::path& folder, Problem& problem) {
  for (int format = 1; format < Problem::latest_format; ++format) {
    if (is_of_format(folder / Recorder::checkpoint_name, format)) problem.keep_format(format);
  }
}

RecordedRun::RecordedRun(Simulation& simulation, const std::filesystem::path& folder,
                         const Stopwatch& clock)
    : simulation_(simulation), recorder_(folder, simulation.problem(), simulation.state(), clock) {}

bool RecordedRun::resume() {
  const std::optional<std::filesystem::path> checkpoint = recorder_.checkpoint();
  if (!checkpoint) return false;
  OutputState output = recorder_.output_state();
  simulation_.resume(*checkpoint, output);
  recorder_.resume(output, simulation_.diagnostics());
  saved_steps_ = simulation_.state().steps;
  summarise(Status::running);
  return true;
}

void RecordedRun::start(bool overwrite) {
  recorder_.require_nothing_lost(overwrite);
  simulation_.start();
  recorder_.start(simulation_.diagnostics());
  summarise(Status::running);
}

void RecordedRun::advance() {
  if (saved_steps_ < 0 && simulation_.state().steps == 0 && recorder_.is_due()) save();
  simulation_.advance();
  recorder_.add_row(simulation_.diagnostics());
  if (recorder_.is_due()) save();
}

void RecordedRun::finish() {
  if (!simulation_.done()) save();
  recorder_.finish();
  summarise(simulation_.done() ? Status::completed : Status::interrupted);
  recorder_.write_report(results_);
  ranks::barrier();
}

std::string RecordedRun::record_failure(const std::string& failure) {
  try {
    simulation_.update(results_);
    results_.status = Status::failed;
    results_.failure = failure;
    recorder_.write_summary(results_);
    recorder_.write_report(results_);
  } catch (const std::exception& second) {
    return second.what();
  }
  return "";
}

void RecordedRun::save() {
  const long steps = simulation_.state().steps;
  recorder_.save(simulation_.subdomains(), std::exchange(saved_steps_, steps) != steps,
                 std::bind_front(&Simulation::draft_checkpoint, &simulation_));
  summarise(Status::running);
}

void RecordedRun::summarise(Status status) {
  results_ = simulation_.results(status);
  recorder_.write_summary(results_);
}

}  // namespace poreweave
