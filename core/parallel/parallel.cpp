// The threads are oneTBB's. They spin briefly, then yield, then sleep, and the caller takes a part
// that nobody has begun. OpenMP's would all wait for a thread that another process has displaced.
// The count is still OpenMP's, which users and the libraries under this one know how to set.
#include "core/parallel/parallel.hpp"

#include <omp.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <optional>
#include <utility>

#include "core/parallel/time_split.hpp"

namespace poreweave {
namespace {

thread_local bool in_loop = false;

/// Each calling thread has its own arena, so that runs on several threads do not take each other's
/// parts.
tbb::task_arena& arena_of(int threads) {
  thread_local std::optional<tbb::global_control> more_than_cores;
  thread_local std::optional<tbb::task_arena> arena;
  if (!arena || arena->max_concurrency() != threads) {
    more_than_cores.reset();
    if (threads > tbb::info::default_concurrency())
      more_than_cores.emplace(tbb::global_control::max_allowed_parallelism, threads);
    arena.emplace(threads);
  }
  return *arena;
}

}  // namespace

std::size_t thread_count() { return in_loop ? 1 : omp_get_max_threads(); }

bool is_in_loop() { return in_loop; }

void run_parts(std::size_t parts, void (*take)(const void* body, std::size_t part),
               const void* body) {
  const std::size_t threads = thread_count();
  const WorkOf work(parts > 1 || threads == 1 ? Worker::threads : Worker::one_thread);
  const auto take_part = [&](std::size_t part) {
    const bool before = std::exchange(in_loop, true);
    take(body, part);
    in_loop = before;
  };
  if (parts < 2 || threads == 1) {
    for (std::size_t part = 0; part < parts; ++part) take_part(part);
    return;
  }
  arena_of(static_cast<int>(threads)).execute([&] {
    if (parts <= threads) {
      tbb::parallel_for(std::size_t{0}, parts, take_part, tbb::static_partitioner());
    } else {
      tbb::parallel_for(std::size_t{0}, parts, take_part, tbb::simple_partitioner());
    }
  });
}

}  // namespace poreweave
