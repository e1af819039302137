// Finds the fastest way through a lattice by timing the run itself.
//
// What suits one processor can halve the speed of another, and a shared cache comes and goes with
// the machine's other work. Every way gives the same result.
#pragma once

#include "cpu/lbm/tile_schedule.hpp"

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
    double seconds = 0;  // a substep; 0 until it is timed, and falling while it is not taken
  };

  void note(std::size_t taken, double seconds);

  std::vector<Timetable> timetables_;
  std::vector<Way> ways_;
  std::size_t last_ = SIZE_MAX;
};

}  // namespace poreweave::cpu
