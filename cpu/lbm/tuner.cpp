#include "cpu/lbm/tuner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/assert.hpp"
#include "core/stopwatch.hpp"

namespace poreweave::cpu {
namespace {

constexpr int shortest_timing = 4;  // substeps
/// A candidate's time falls by this factor in each round that it sits out, so that all are tried
/// again. Each slower candidate then costs about 0.3% of the run.
constexpr double decay = 0.997;
/// Each timing makes all ranks wait for the slowest, so on several the best is timed less often.
constexpr int rounds_a_shared_timing = 16;

}  // namespace

Tuner::Tuner(std::vector<TileSchedule> schedules) : schedules_(std::move(schedules)) {
  for (std::size_t k = 0; k < schedules_.size(); ++k) {
    candidates_.push_back({k, PrefetchDistance::near});
    if (schedules_.size() > 1) candidates_.push_back({k, PrefetchDistance::far});
  }
}

void Tuner::run(int substeps, const Work& work, const TileSchedule::HaloCallback& exchange) {
  PW_ASSERT(!candidates_.empty());
  for (int first = 0; first < substeps;) {
    const auto candidate = std::ranges::min_element(candidates_, {}, &Candidate::seconds);
    const TileSchedule& schedule = schedules_[candidate->schedule];
    const int length =
        candidates_.size() > 1 ? std::max(schedule.depth(), shortest_timing) : substeps;
    const auto taken = static_cast<std::size_t>(candidate - candidates_.begin());
    const int most_rounds = taken == last_ && ranks::count() > 1 ? rounds_a_shared_timing : 1;
    const int rounds = std::clamp((substeps - first) / length, 1, most_rounds);
    const int count = std::min(rounds * length, substeps - first);
    const Stopwatch clock;
    schedule.run(
        first, first + count,
        [&](int substep, const TileStep& step) { work(substep, step, candidate->distance); },
        exchange);
    // What is left at the end of a step says nothing of a whole round.
    if (candidates_.size() > 1 && (count >= length || first == 0))
      record_time(taken, ranks::max(clock.seconds()) / count, rounds);
    first += count;
  }
}

// A candidate that was also the last one rises by at most a tenth, so that one unlucky round does
// not unseat it.
void Tuner::record_time(std::size_t taken, double seconds, int rounds) {
  const double before = candidates_[taken].seconds;
  for (Candidate& candidate : candidates_) candidate.seconds *= std::pow(decay, rounds);
  candidates_[taken].seconds =
      taken == last_ ? std::min(std::midpoint(before, seconds), 1.1 * before) : seconds;
  last_ = taken;
}

}  // namespace poreweave::cpu
