// Loops over the CPU's threads. Short loops stay on one thread, where a fork would cost more.
#pragma once

#include <cstddef>
#include <omp.h>

namespace poreweave {

/// Gives each thread one contiguous range of 0 .. count. `body(first, last)` must not throw.
template <class Body>
void parallel_ranges(std::size_t count, std::size_t threaded_from, const Body& body) {
  if (count < threaded_from) {
    body(std::size_t{0}, count);
    return;
  }
#pragma omp parallel
  {
    const auto threads = static_cast<std::size_t>(omp_get_num_threads());
    const auto thread = static_cast<std::size_t>(omp_get_thread_num());
    body(count * thread / threads, count * (thread + 1) / threads);
  }
}

template <class Body>
void parallel_for(std::size_t count, std::size_t threaded_from, const Body& body) {
  parallel_ranges(count, threaded_from, [&](std::size_t first, std::size_t last) {
    for (std::size_t index = first; index < last; ++index) body(index);
  });
}

}  // namespace poreweave
