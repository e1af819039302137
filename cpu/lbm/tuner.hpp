// Finds the fastest way through a lattice by timing the first substeps of the run itself.
//
// What suits one processor can halve the speed of another, and every way gives the same result.
#pragma once

#include <cmath>

#include "cpu/lbm/timetable.hpp"

namespace poreweave::cpu {

class Tuner {
 public:
  using Work = std::function<void(int substep, const Stage&, Foresight)>;

  Tuner() = default;
  explicit Tuner(std::vector<Timetable> timetables);

  /// As Timetable::run, from substep 0. All ranks call it, and come to the same choice.
  void run(int substeps, const Work& work, const Timetable::Exchange& exchange);

 private:
  struct Way {
    std::size_t timetable = 0;
    Foresight foresight = Foresight::near;
    double seconds = HUGE_VAL;  // a substep, at best
  };

  void drop_the_slow();

  std::vector<Timetable> timetables_;
  std::vector<Way> ways_;  // those still in the race
  std::size_t next_ = 0;
  std::size_t heat_ = 0;
};

}  // namespace poreweave::cpu
