// Finds the fastest tile schedule and prefetch distance for a lattice, by timing the run itself.
//
// What suits one processor can halve the speed of another, and a shared cache comes and goes with
// the machine's other work. Every candidate gives the same result.
#pragma once

#include "cpu/lbm/tile_schedule.hpp"

namespace poreweave::cpu {

class Tuner {
 public:
  using Work = std::function<void(int substep, const TileStep&, PrefetchDistance)>;

  Tuner() = default;
  explicit Tuner(std::vector<TileSchedule> schedules);
  explicit Tuner(TileSchedule only) : candidates_(1) { schedules_.push_back(std::move(only)); }

  /// As TileSchedule::run, from substep 0. All ranks call it, and come to the same choice.
  void run(int substeps, const Work& work, const TileSchedule::HaloCallback& exchange);

 private:
  struct Candidate {
    std::size_t schedule = 0;
    PrefetchDistance distance = PrefetchDistance::near;
    /// The time of one substep. It is 0 until it is measured, and decays while others are taken.
    double seconds = 0;
  };

  void record_time(std::size_t taken, double seconds, int rounds);

  std::vector<TileSchedule> schedules_;
  std::vector<Candidate> candidates_;
  std::size_t last_ = SIZE_MAX;
};

}  // namespace poreweave::cpu
