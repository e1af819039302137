#include "core/problem/timeline.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/assert.hpp"

namespace poreweave {

void Timeline::land_on(std::vector<double> jumps) {
  PW_ASSERT(steps > 0 && landings.empty());
  const double whole = step();
  std::ranges::sort(jumps);
  for (const double t : jumps) {
    // A jump within this share of a step from the step's end, or from another jump, splits
    // nothing. The quadrature in time takes care of it.
    constexpr double shortest_share = 1e-6;
    const double sliver = shortest_share * whole;
    if (t < 0 || t > end || std::abs(std::remainder(t, whole)) < sliver ||
        (!landings.empty() && t - landings.back().time < sliver))
      continue;
    landings.push_back({static_cast<long>(t / whole) + 1 + std::ssize(landings), t});
    ++steps;
  }
}

double Timeline::time(double step_count) const {
  if (step_count == static_cast<double>(steps)) return end;
  if (landings.empty()) return step_count * step();
  const auto after = [&](long count) {
    const auto next = std::ranges::lower_bound(landings, count, {}, &Landing::steps);
    return next != landings.end() && next->steps == count
               ? next->time
               : static_cast<double>(count - (next - landings.begin())) * step();
  };
  const double done = std::floor(step_count);
  return std::lerp(after(std::lround(done)), after(std::lround(done) + 1), step_count - done);
}

double Timeline::step_share(long count) const {
  const auto next = std::ranges::lower_bound(landings, count, {}, &Landing::steps);
  if (next == landings.end() || next->steps > count + 1) return 1;
  const double share =
      (time(static_cast<double>(count + 1)) - time(static_cast<double>(count))) / step();
  // Rounded, so that equal parts are equal to the bit, and keep their matrices.
  return std::ldexp(std::round(std::ldexp(share, 40)), -40);
}

// Multiples of the golden ratio cannot all fall on the zeros of a periodic signal.
std::vector<double> Timeline::sample_times(bool varies_in_time) const {
  constexpr int samples = 24;
  std::vector<double> times{0};
  if (!varies_in_time) return times;
  for (int k = 1; k <= samples; ++k) times.push_back(end * std::fmod(k * std::numbers::phi, 1));
  times.push_back(end);
  return times;
}

}  // namespace poreweave
