// A threaded loop whose results are taken in order, so that no sum depends on the threads.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <exception>
#include <vector>

#include "core/parallel/parallel.hpp"

namespace poreweave {

/// Threads share `work(worker, index, result)`, each with a worker of its own from `make`. The
/// results go to `gather(index, result)` one by one. What the first failing index throws is thrown
/// again.
template <class Result, class Make, class Work, class Gather>
void parallel_in_order(std::size_t count, const Make& make, const Work& work,
                       const Gather& gather) {
  constexpr std::size_t block = 32;
  struct Slot {
    Result result;
    std::exception_ptr failure;
  };
  const std::size_t threads = count > 1024 ? thread_count() : 1;
  const std::size_t batch = std::min(count, 8 * block * threads);
  std::array<std::vector<Slot>, 2> slots{std::vector<Slot>(batch), std::vector<Slot>(batch)};
  std::exception_ptr failure;
  const auto gather_batch = [&](std::size_t first) {
    for (std::size_t k = first; k < std::min(count, first + batch); ++k) {
      const Slot& slot = slots[1][k - first];
      if (slot.failure) std::rethrow_exception(slot.failure);
      gather(k, slot.result);
    }
  };
  const auto attempt = [](std::exception_ptr& caught, const auto& body) {
    try {
      body();
    } catch (...) {
      caught = std::current_exception();
    }
  };
  // One thread gathers the batch before, and then joins the others in this one.
  for (std::size_t first = 0; first < count + batch && !failure; first += batch) {
    const std::size_t last = std::min(count, first + batch);
    std::atomic<std::size_t> next = first;
    parallel_parts(threads, [&](std::size_t part) {
      if (part == 0 && first > 0) attempt(failure, [&] { gather_batch(first - batch); });
      auto worker = make();
      for (std::size_t from = 0; (from = next.fetch_add(block)) < last;) {
        for (std::size_t k = from; k < std::min(last, from + block); ++k) {
          Slot& slot = slots[0][k - first];
          attempt(slot.failure, [&] { work(worker, k, slot.result); });
        }
      }
    });
    slots[0].swap(slots[1]);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace poreweave
