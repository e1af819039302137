// A simulation with its folder of results, for the program and for the library.
#pragma once

#include "io/output/recorder.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {

/// Before a simulation is made of the problem: gives it the options that the run in that folder
/// needs in order to go on. Throws InputError if the folder's checkpoint is damaged.
void prepare_to_resume(const std::filesystem::path& folder, Problem& problem);

/// Call `resume` or `start`, then `advance` for each step, and then `finish` or `record_failure`.
class RecordedRun {
 public:
  /// Takes the folder, and changes nothing in it yet. Throws InputError.
  RecordedRun(Simulation& simulation, const std::filesystem::path& folder, const Stopwatch& clock,
              double checkpoint_interval = Recorder::checkpoint_interval);

  /// Says whether there was a checkpoint to go on from. If not, `start` follows.
  bool resume();
  /// Starts the simulation, and then removes an earlier run's files.
  void start(bool overwrite);

  /// Takes a step, and writes what is due. The first also writes the frame of t = 0.
  void advance();
  /// Writes all that the run has so far, as that of a completed or an interrupted one.
  void finish();
  /// Writes the summary and the report of a failed run. If that fails too, it returns the second
  /// error's text; otherwise an empty one.
  std::string record_failure(const std::string& failure);

  [[nodiscard]] const Results& results() const { return results_; }
  [[nodiscard]] const std::filesystem::path& folder() const { return recorder_.folder(); }

 private:
  void save_what_is_due();
  void save(bool with_checkpoint);
  void summarise(Status status);

  Simulation& simulation_;
  Recorder recorder_;
  Results results_;
  double checkpoint_interval_;
  long saved_steps_ = -1;
};

}  // namespace poreweave
