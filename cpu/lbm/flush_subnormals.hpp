#pragma once

#ifdef __SSE2__
#include <immintrin.h>
#endif

namespace poreweave::cpu {
namespace {  // each set of kernels has its own

/// The far tail of a front underflows, and subnormal arithmetic is a hundred times slower.
class FlushSubnormals {
#ifdef __SSE2__
 public:
  FlushSubnormals() { _mm_setcsr(before_ | flush_results | flush_inputs); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;
  ~FlushSubnormals() { _mm_setcsr(before_); }

 private:
  static constexpr unsigned flush_results = 0x8000;
  static constexpr unsigned flush_inputs = 0x40;
  unsigned before_ = _mm_getcsr();
#endif
};

}  // namespace
}  // namespace poreweave::cpu
