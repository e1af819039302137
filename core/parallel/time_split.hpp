// Divides a job's wall time among those that it waits for.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/stopwatch.hpp"

namespace poreweave {

enum class Worker : std::uint8_t {
  one_thread,
  threads,  // a loop that the host's threads share, or would share if there were several
  device    // the calls that launch a GPU's work, allocate its memory or wait for it
};

/// Counts the time of the thread that makes it, from then on. Time outside any WorkOf is that of
/// one thread, so the parts add up to the whole. A thread may have only one at a time.
class TimeSplit {
 public:
  TimeSplit();
  TimeSplit(const TimeSplit&) = delete;
  TimeSplit& operator=(const TimeSplit&) = delete;
  ~TimeSplit();

  /// The seconds so far, in the order of Worker's enumerators.
  [[nodiscard]] std::array<double, 3> seconds() const;

 private:
  friend class WorkOf;
  Stopwatch clock_;
  double threads_ = 0;
  double device_ = 0;
  bool is_claimed_ = false;  // by a WorkOf
};

/// Counts its own lifetime as a worker's time, unless an outer WorkOf already counts it. It reads
/// no clock unless this thread has a TimeSplit.
class WorkOf {
 public:
  explicit WorkOf(Worker worker);
  WorkOf(const WorkOf&) = delete;
  WorkOf& operator=(const WorkOf&) = delete;
  ~WorkOf();

 private:
  Worker worker_;
  std::optional<Stopwatch> clock_;  // set only if this object's time counts
};

}  // namespace poreweave
