// What a run will cost: its memory from its sizes, and its time from a trial.
#pragma once

namespace poreweave {

class Simulation;

struct Estimate {
  double memory = 0;     // bytes, at its peak, on all ranks
  double seconds = 0;    // of the whole run, on this machine
  long trial_steps = 0;  // that were timed; with none, `seconds` is only what the trial itself took
  bool has_started = false;  // the trial got as far as the first state

  [[nodiscard]] bool is_lower_bound() const { return trial_steps == 0; }
};

/// The run's peak memory in bytes, summed over all ranks. It solves nothing.
double estimate_memory(const Simulation& simulation);

/// Starts the simulation and times its first steps, for at most `seconds`. The simulation is then
/// of no further use. Throws RunError.
Estimate estimate_by_trial(Simulation& simulation, double seconds);

}  // namespace poreweave
