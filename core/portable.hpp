// Marks for code that is compiled for both the CPU and the GPU. A routine is too long to inline.
#pragma once

#include <type_traits>
#include <utility>

#ifdef __CUDACC__
#define PW_CELL __host__ __device__ __forceinline__
#define PW_ROUTINE __host__ __device__ __noinline__ inline
#else
#define PW_CELL [[gnu::always_inline]] inline
#define PW_ROUTINE inline
#endif

// Before a loop in which no round reads what another writes, so that it runs in vectors unchecked.
#if defined(__GNUC__) && !defined(__clang__) && !defined(__CUDACC__)
#define PW_INDEPENDENT _Pragma("GCC ivdep")
#else
#define PW_INDEPENDENT
#endif

namespace poreweave {

template <int... Index, class Body>
PW_CELL void unroll(std::integer_sequence<int, Index...> /*indices*/, Body&& body) {
  (body(std::integral_constant<int, Index>{}), ...);
}

/// Calls `body` with 0 .. Count-1 as compile-time constants, so that arrays stay in registers.
template <int Count, class Body>
PW_CELL void unroll(Body&& body) {
  unroll(std::make_integer_sequence<int, Count>{}, body);
}

}  // namespace poreweave
