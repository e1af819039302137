// Vectors in the host's memory, on all its threads. No result depends on their number.
#pragma once

#include <numeric>

#include "core/parallel.hpp"
#include "numerics/linalg/concepts.hpp"

namespace poreweave {

struct HostBackend {
  template <class T>
  using Array = std::vector<T>;

  template <class T>
  static Array<T> array(std::size_t size) {
    return Array<T>(size);
  }
  template <class T>
  static Array<T> array_of(std::vector<T> values) {
    return values;
  }
  static void write(std::span<const double> values, double* to) { std::ranges::copy(values, to); }
  static void read(const double* from, std::span<double> values) {
    std::copy_n(from, values.size(), values.begin());
  }
  static void zero(double* values, std::size_t count) { std::fill_n(values, count, 0.0); }

  template <class Pass>
  static void for_each(std::size_t count, const Pass& pass, std::size_t threaded_from) {
    parallel_ranges(count, threaded_from, [&](std::size_t first, std::size_t last) {
      const Pass own = pass;  // a local copy cannot alias the vectors, so it stays in registers
      for (std::size_t k = first; k < last; ++k) own(k);
    });
  }

  static double dot(std::size_t count, const double* a, const double* b) {
    constexpr std::size_t block = 8192;
    std::vector<double> parts((count + block - 1) / block);
    parallel_for(parts.size(), 2, [&](std::size_t k) {
      parts[k] = std::transform_reduce(a + k * block, a + std::min(count, (k + 1) * block),
                                       b + k * block, 0.0);
    });
    return std::accumulate(parts.begin(), parts.end(), 0.0);
  }

  static void fill_ghosts(const Halo& halo, double* x) { halo.fill(std::span(x, halo.size())); }
  static void sum_over_ranks(std::size_t count, double* x) { ranks::sum_in_place({x, count}); }
};

}  // namespace poreweave
