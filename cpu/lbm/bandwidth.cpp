#include "core/machine/host_array.hpp"
#include "core/parallel/parallel.hpp"
#include "core/stopwatch.hpp"
#include "cpu/lbm/engine.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave::cpu {

double memory_bandwidth(const Kernels& kernels, std::size_t bytes) {
  constexpr int most_streams = 8;
  const std::size_t lanes = kernels.vector_bytes / sizeof(double);
  const HostArray<double> values(most_streams * stride_for(bytes / sizeof(double) / most_streams));
  double best = 0;
  for (int repeat = 0; repeat < 5; ++repeat) {  // the first also maps the pages
    for (int streams = 1; streams <= most_streams; streams *= 2) {
      const std::size_t stride = values.size() / streams;
      const Stopwatch clock;
      parallel_ranges(stride / lanes, 0, [&](std::size_t first, std::size_t last) {
        kernels.touch(values.data(), stride, streams, first, last);
      });
      best = std::max(best,
                      2.0 * static_cast<double>(values.size() * sizeof(double)) / clock.seconds());
    }
  }
  return best;
}

}  // namespace poreweave::cpu
