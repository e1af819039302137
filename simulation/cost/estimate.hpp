// What a run will take of time and memory, by a model of its costs or by a trial.
#pragma once

namespace poreweave {

class Simulation;

/// Times are seconds on this machine.
struct Estimate {
  double memory = 0;        // bytes, at its peak, on all ranks
  double before_steps = 0;  // set-up, upscaling and the flow
  double first_step = 0;    // more than the others
  double step = 0;
  double output = 0;
  double output_memory = 0;  // its part of `memory`
  /// A lattice's flow is not solved yet, and may call for any number of substeps more.
  bool is_lower_bound = false;
  long trial_steps = 0;  // that were timed

  [[nodiscard]] double after_flow(long steps) const {
    return first_step + static_cast<double>(steps) * step + output;
  }
};

/// From the simulation as it stands, and the speed of this machine.
Estimate estimate_of(const Simulation& simulation);

/// Starts the simulation and times its first steps, as far as either fits in about that many
/// `seconds`. It is then of no further use. Throws RunError.
Estimate estimate_by_trial(Simulation& simulation, double seconds);

}  // namespace poreweave
