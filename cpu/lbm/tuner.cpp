#include "cpu/lbm/tuner.hpp"

#include <algorithm>
#include <numeric>

#include "core/stopwatch.hpp"

namespace poreweave::cpu {
namespace {

constexpr int shortest_timing = 4;  // substeps
/// By this a way's time falls with each round that it sits out, so that all are tried again. Each
/// slower way then costs about 0.3% of the run.
constexpr double forgiveness = 0.997;

}  // namespace

Tuner::Tuner(std::vector<Timetable> timetables) : timetables_(std::move(timetables)) {
  for (std::size_t k = 0; k < timetables_.size(); ++k) {
    ways_.push_back({k, Foresight::near});
    if (timetables_.size() > 1) ways_.push_back({k, Foresight::far});
  }
}

void Tuner::run(int substeps, const Work& work, const Timetable::Exchange& exchange) {
  for (int first = 0; first < substeps;) {
    const auto way = std::ranges::min_element(ways_, {}, &Way::seconds);
    const Timetable& timetable = timetables_[way->timetable];
    const int length = ways_.size() > 1 ? std::max(timetable.depth(), shortest_timing) : substeps;
    const int count = std::min(length, substeps - first);
    const Stopwatch clock;
    timetable.run(
        first, first + count,
        [&](int substep, const Stage& stage) { work(substep, stage, way->foresight); }, exchange);
    // What is left at the end of a step says nothing of a whole round.
    if (ways_.size() > 1 && (count == length || first == 0))
      note(way - ways_.begin(), ranks::max(clock.seconds()) / count);
    first += count;
  }
}

// One unlucky round should not unseat a way that has done well.
void Tuner::note(std::size_t taken, double seconds) {
  const double before = ways_[taken].seconds;
  for (Way& way : ways_) way.seconds *= forgiveness;
  ways_[taken].seconds =
      taken == last_ ? std::min(std::midpoint(before, seconds), 1.1 * before) : seconds;
  last_ = taken;
}

}  // namespace poreweave::cpu
