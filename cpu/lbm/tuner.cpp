#include "cpu/lbm/tuner.hpp"

#include <algorithm>
#include <array>

#include "core/stopwatch.hpp"

namespace poreweave::cpu {
namespace {

constexpr int shortest_timing = 4;  // substeps
/// By heat: how much slower than the best a way may be and go on. One timing may be unlucky.
constexpr std::array margins{1.6, 1.2};

}  // namespace

Tuner::Tuner(std::vector<Timetable> timetables) : timetables_(std::move(timetables)) {
  for (std::size_t k = 0; k < timetables_.size(); ++k) {
    ways_.push_back({k, Foresight::near});
    if (timetables_.size() > 1) ways_.push_back({k, Foresight::far});
  }
}

void Tuner::run(int substeps, const Work& work, const Timetable::Exchange& exchange) {
  for (int first = 0; first < substeps;) {
    Way& way = ways_[next_];
    const Timetable& timetable = timetables_[way.timetable];
    const int length = ways_.size() > 1 ? std::max(timetable.depth(), shortest_timing) : substeps;
    const int count = std::min(length, substeps - first);
    const Stopwatch clock;
    timetable.run(
        first, first + count,
        [&](int substep, const Stage& stage) { work(substep, stage, way.foresight); }, exchange);
    // What is left at the end of a step says nothing of a whole round.
    if (ways_.size() > 1 && (count == length || first == 0)) {
      way.seconds = std::min(way.seconds, ranks::max(clock.seconds()) / count);
      if (++next_ == ways_.size()) drop_the_slow();
    }
    first += count;
  }
}

void Tuner::drop_the_slow() {
  std::ranges::stable_sort(ways_, {}, &Way::seconds);
  const double most = heat_ < margins.size() ? margins[heat_++] * ways_[0].seconds : -1;
  while (ways_.size() > 1 && ways_.back().seconds > most) ways_.pop_back();
  next_ = 0;
  for (std::size_t k = 0; k < timetables_.size(); ++k) {
    if (std::ranges::count(ways_, k, &Way::timetable) == 0) timetables_[k] = {};
  }
}

}  // namespace poreweave::cpu
