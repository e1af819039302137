// Loads and stores of a vector of nodes, for the instruction set that PW_SET names.
#pragma once

#ifdef __SSE2__
#include <immintrin.h>
#endif

#include <utility>

#include "cpu/lbm/runs.hpp"

namespace poreweave::cpu {
namespace {  // each set has its own

#if defined(__AVX512F__)
constexpr std::size_t vector_bytes = 64;
constexpr const char* set_name = "avx512";
#elif defined(__AVX2__)
constexpr std::size_t vector_bytes = 32;
constexpr const char* set_name = "avx2";
#else
constexpr std::size_t vector_bytes = 16;
constexpr const char* set_name = "baseline";
#endif

constexpr bool has_masks = vector_bytes == masked_vector_bytes;

template <class Real>
struct Lanes {
  static constexpr int count = vector_bytes / sizeof(Real);
  using Vector [[gnu::vector_size(vector_bytes)]] = Real;

  static Vector load(const Real* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static void store(Real* to, Vector vector) { __builtin_memcpy(to, &vector, sizeof vector); }

  // Lane by lane: the gather instructions are slower than this on most processors that have them.
  template <int... Lane>
  static Vector gather(const Real* base, const std::int32_t* slots,
                       std::integer_sequence<int, Lane...> /*lanes*/) {
    return Vector{base[slots[Lane]]...};
  }

  static Vector load_far(const Real* base, std::int32_t entry, const std::int32_t* scattered) {
    if (entry >= 0) [[likely]]
      return load(base + entry);
    return gather(base, scattered + static_cast<std::size_t>(-1 - entry) * count,
                  std::make_integer_sequence<int, count>{});
  }

  static void store_far(Real* base, std::int32_t entry, const std::int32_t* scattered,
                        Vector vector) {
    if (entry >= 0) [[likely]] {
      store(base + entry, vector);
      return;
    }
    const std::int32_t* slots = scattered + static_cast<std::size_t>(-1 - entry) * count;
    unroll<count>([&](auto lane) { base[slots[lane]] = vector[static_cast<int>(lane)]; });
  }

  // These touch only the lanes in the mask.
#ifdef __AVX512F__
  static Vector load_into(Vector rest, const Real* from, unsigned mask) {
    if constexpr (count == 8) {
      return _mm512_mask_loadu_pd(rest, mask, from);
    } else {
      return _mm512_mask_loadu_ps(rest, mask, from);
    }
  }
  static void store_some(Real* to, unsigned mask, Vector vector) {
    if constexpr (count == 8) {
      _mm512_mask_storeu_pd(to, mask, vector);
    } else {
      _mm512_mask_storeu_ps(to, mask, vector);
    }
  }
#else
  static Vector load_into(Vector rest, const Real* from, unsigned mask);
  static void store_some(Real* to, unsigned mask, Vector vector);
#endif

  template <int Most>
  static Vector load_runs(const Real* base, const Real* own, const Runs<count>& runs) {
    Vector vector = load_into(Vector{}, own, runs.walls);
    unroll<Most>([&](auto k) { vector = load_into(vector, base + runs.starts[k], runs.lanes[k]); });
    return vector;
  }
  template <int Most>
  static void store_runs(Real* base, Real* own, const Runs<count>& runs, Vector vector) {
    store_some(own, runs.walls, vector);
    unroll<Most>([&](auto k) { store_some(base + runs.starts[k], runs.lanes[k], vector); });
  }
};

}  // namespace
}  // namespace poreweave::cpu
