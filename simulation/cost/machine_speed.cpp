#include "simulation/cost/machine_speed.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/parallel/parallel.hpp"
#include "core/ranks/collectives.hpp"
#include "core/stopwatch.hpp"

namespace poreweave {
namespace {

/// Sparse products a second, over the reference processor's: the median of a few.
double relative_rate() {
  constexpr std::size_t size = 1U << 15U;
  constexpr double reference_seconds = 9.7e-5;
  std::vector<int> columns(4 * size);
  for (std::size_t k = 0; k < columns.size(); ++k)
    columns[k] = static_cast<int>((k / 4 + k % 4 * 181) % size);
  std::vector<double> x(size, 1);
  std::vector<double> y(size);
  std::vector<double> seconds(31);
  for (double& taken : seconds) {
    const Stopwatch clock;
    for (std::size_t row = 0; row < size; ++row)
      y[row] = 0.3 * (x[columns[4 * row]] + x[columns[4 * row + 1]]) +
               0.2 * (x[columns[4 * row + 2]] + x[columns[4 * row + 3]]);
    x.swap(y);
    taken = clock.seconds();
  }
  std::ranges::sort(seconds);
  return x[0] * reference_seconds / seconds[seconds.size() / 2];  // x is 1, and must be computed
}

}  // namespace

MachineSpeed measure_machine() {
  const double alone = relative_rate();
  std::vector<double> rates(thread_count());
  parallel_parts(rates.size(), [&](std::size_t part) { rates[part] = relative_rate(); });
  const double together = std::accumulate(rates.begin(), rates.end(), 0.0);
  return {ranks::max(1 / alone), ranks::min(std::max(1.0, together / alone))};
}

}  // namespace poreweave
