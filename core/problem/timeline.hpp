// The times of a run's steps, in the user's units.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace poreweave {

enum class TimeMode : std::uint8_t { transient, steady, quasi_steady };

struct Timeline {
  TimeMode mode = TimeMode::transient;
  double end = 0;
  long steps = 0;  // the number of steps, with those that `landings` add
  /// A jump of a series that splits a step in two.
  struct Landing {
    long steps;  // the number of steps that end at or before it
    double time;
  };
  std::vector<Landing> landings;
  /// The user's step, if it divides the end exactly. A run that resumes with a later end then keeps
  /// the same step to the bit.
  std::optional<double> exact_step;

  [[nodiscard]] bool is_transient() const { return mode == TimeMode::transient; }
  /// The length of a step that no jump splits.
  [[nodiscard]] double step() const {
    return exact_step.value_or(end / static_cast<double>(steps - std::ssize(landings)));
  }
  /// Splits the steps in which one of these times falls. Call it once, after `steps` is set.
  void land_on(std::vector<double> jumps);
  /// The length of step number `count`, from 0, over that of a whole one.
  [[nodiscard]] double step_share(long count) const;
  /// The time after a number of steps, which need not be whole.
  [[nodiscard]] double time(double step_count) const;
  /// The times at which set-up looks at a field.
  [[nodiscard]] std::vector<double> sample_times(bool varies_in_time) const;
};

}  // namespace poreweave
