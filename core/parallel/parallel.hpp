// Loops over the CPU's threads. Short loops stay on one thread, where a fork would cost more.
#pragma once

#include <cstddef>

namespace poreweave {

/// The threads that a loop started here would have: 1 inside another.
std::size_t thread_count();

/// Whether this thread is taking a part of a loop.
bool is_in_loop();

void run_parts(std::size_t parts, void (*take)(const void* body, std::size_t part),
               const void* body);

/// Calls `body(part)` for each, and returns when all have. A part goes to the same thread each
/// time, unless that thread is late: then another takes it, so no part may wait for another.
/// `body` must not throw.
template <class Body>
void parallel_parts(std::size_t parts, const Body& body) {
  run_parts(
      parts, [](const void* own, std::size_t part) { (*static_cast<const Body*>(own))(part); },
      &body);
}

/// Gives each thread one contiguous range of 0 .. count. `body(first, last)` must not throw.
template <class Body>
void parallel_ranges(std::size_t count, std::size_t threaded_from, const Body& body) {
  if (count < threaded_from) {
    body(std::size_t{0}, count);
    return;
  }
  const std::size_t parts = thread_count();
  parallel_parts(parts,
                 [&](std::size_t part) { body(count * part / parts, count * (part + 1) / parts); });
}

template <class Body>
void parallel_for(std::size_t count, std::size_t threaded_from, const Body& body) {
  parallel_ranges(count, threaded_from, [&](std::size_t first, std::size_t last) {
    for (std::size_t index = first; index < last; ++index) body(index);
  });
}

}  // namespace poreweave
