// A threaded loop whose results are taken in order, so that no sum depends on the threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <vector>

namespace poreweave {

/// Threads share `work(worker, index, result)`, each with a worker of its own from `make`. The
/// results go to `gather(index, result)` one by one. What the first failing index throws is thrown
/// again.
template <class Result, class Make, class Work, class Gather>
void parallel_in_order(std::size_t count, const Make& make, const Work& work,
                       const Gather& gather) {
  constexpr std::size_t block = 128;
  std::exception_ptr failure;
#pragma omp parallel if (count > 8 * block)
  {
    auto worker = make();
    std::vector<Result> results(std::min(block, count));
#pragma omp for ordered schedule(static, 1)
    for (std::size_t first = 0; first < count; first += block) {
      const std::size_t last = std::min(count, first + block);
      std::exception_ptr own;
      const auto attempt = [&](const auto& body) {
        try {
          for (std::size_t k = first; k < last && !own; ++k) body(k, results[k - first]);
        } catch (...) {
          own = std::current_exception();
        }
      };
      attempt([&](std::size_t k, Result& result) { work(worker, k, result); });
#pragma omp ordered
      if (!failure) {
        attempt(gather);
        failure = own;
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace poreweave
