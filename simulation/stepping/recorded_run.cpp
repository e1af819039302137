#include "simulation/stepping/recorded_run.hpp"

#include "io/checkpoint/migration.hpp"

namespace poreweave {

void prepare_to_resume(const std::filesystem::path& folder, Problem& problem) {
  migrate_case(folder / Recorder::checkpoint_name, problem);
}

RecordedRun::RecordedRun(Simulation& simulation, const std::filesystem::path& folder,
                         const Stopwatch& clock, double checkpoint_interval)
    : simulation_(simulation),
      recorder_(folder, simulation.problem(), simulation.state(), clock),
      checkpoint_interval_(checkpoint_interval) {}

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
  if (saved_steps_ < 0 && simulation_.state().steps == 0) save_what_is_due();
  simulation_.advance();
  recorder_.add_row(simulation_.diagnostics());
  save_what_is_due();
}

void RecordedRun::finish() {
  // Even if the step has just been saved, since the caller may have set a field after it.
  if (!simulation_.done()) save(true);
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

// On the CPU each frame comes with a checkpoint. A GPU takes a step in far less time than a
// checkpoint needs to reach the disk, so it writes only the first, the last, and those that are due
// by the clock.
void RecordedRun::save_what_is_due() {
  const bool is_late = recorder_.is_checkpoint_older_than(checkpoint_interval_);
  if (!is_late && !recorder_.is_frame_due()) return;
  save(is_late || saved_steps_ < 0 || simulation_.done() || !simulation_.backend().frees_the_cpu);
}

void RecordedRun::save(bool with_checkpoint) {
  const long steps = simulation_.state().steps;
  recorder_.finish();
  if (std::exchange(saved_steps_, steps) != steps && recorder_.is_frame_due())
    recorder_.write_frame(simulation_.subdomains());
  const auto draft = [&](const std::filesystem::path& path, OutputState& output) {
    if (simulation_.backend().frees_the_cpu && ranks::count() == 1)
      return simulation_.hold_checkpoint(path, output);
    simulation_.draft_checkpoint(path, output);
    return std::function<void()>();
  };
  if (with_checkpoint) recorder_.save_checkpoint(draft);
  summarise(Status::running);
}

void RecordedRun::summarise(Status status) {
  results_ = simulation_.results(status);
  recorder_.write_summary(results_);
}

}  // namespace poreweave
