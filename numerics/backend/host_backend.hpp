// Arrays in the host's memory, on all its threads. No result depends on their number.
#pragma once

#include <numeric>

#include "core/machine/host_array.hpp"
#include "core/parallel/parallel.hpp"
#include "numerics/backend/concepts.hpp"

namespace poreweave {

struct HostBackend {
  template <class T>
  using Array = HostArray<T>;

  static constexpr bool is_host = true;
  /// Below this many indices of a light pass, a fork and join costs more than a second thread
  /// saves.
  static constexpr std::size_t threaded_items = 512;

  template <class T>
  static Array<T> array(std::size_t size) {
    return Array<T>(size);
  }
  template <class T>
  static Array<T> unset_array(std::size_t size) {
    return Array<T>(size);
  }
  template <class T>
  static Array<T> array_of(const std::vector<T>& values) {
    Array<T> result(values.size());
    std::ranges::copy(values, result.data());
    return result;
  }
  /// Frees the vector at once, so that a large matrix is never held twice.
  template <class T>
  static Array<T> array_of(std::vector<T>&& values) {
    const std::vector<T> taken = std::move(values);
    return array_of(taken);
  }
  template <class T>
  static void write(std::span<const T> values, T* to) {
    std::ranges::copy(values, to);
  }
  template <class T>
  static void read(const T* from, std::span<T> values) {
    std::copy_n(from, values.size(), values.begin());
  }
  static void require_memory() {}
  static void zero(double* values, std::size_t count) { std::fill_n(values, count, 0.0); }

  template <class Pass>
  static void for_each(std::size_t count, const Pass& pass,
                       std::size_t threaded_from = threaded_items) {
    parallel_ranges(count, threaded_from, [&](std::size_t first, std::size_t last) {
      const Pass own = pass;  // a local copy cannot alias the vectors, so it stays in registers
      for (std::size_t k = first; k < last; ++k) own(k);
    });
  }

  template <class Term>
  static double sum(std::size_t count, const Term& term) {
    return sum_of_blocks(count, [&](std::size_t first, std::size_t last) {
      const Term own = term;
      double part = 0;
      for (std::size_t k = first; k < last; ++k) part += own(k);
      return part;
    });
  }

  static double dot(std::size_t count, const double* a, const double* b) {
    return sum_of_blocks(count, [&](std::size_t first, std::size_t last) {
      return std::transform_reduce(a + first, a + last, b + first, 0.0);
    });
  }

 private:
  template <class Part>
  static double sum_of_blocks(std::size_t count, const Part& part) {
    constexpr std::size_t block = 8192;
    std::vector<double> parts((count + block - 1) / block);
    parallel_for(parts.size(), 2, [&](std::size_t k) {
      parts[k] = part(k * block, std::min(count, (k + 1) * block));
    });
    return std::accumulate(parts.begin(), parts.end(), 0.0);
  }
};

}  // namespace poreweave
