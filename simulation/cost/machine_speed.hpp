// How fast this machine is, by a test of a few milliseconds.
#pragma once

namespace poreweave {

struct MachineSpeed {
  double slowness = 1;  // a time on one thread, over that on the reference processor: a Zen 2 core
  double threads = 1;   // what all its threads are worth: two that share a core are less than 2

  /// By Amdahl's law.
  [[nodiscard]] double speed_up(double threaded_share) const {
    return 1 / (1 - threaded_share + threaded_share / threads);
  }
};

/// The worst of all ranks'.
MachineSpeed measure_machine();

}  // namespace poreweave
