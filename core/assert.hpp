// Assertions, for the mistakes of a programmer. A user's mistake gets an InputError.
//
// The tests' builds define POREWEAVE_ASSERTIONS, and also check each index into a standard
// container. In a release, and on a device, a condition is compiled but never evaluated.
#pragma once

namespace poreweave {

/// Prints the place and aborts. It does not throw, or a handler could report a bug as bad input.
[[noreturn]] void assertion_failed(const char* condition, const char* file, int line);

}  // namespace poreweave

#if defined(POREWEAVE_ASSERTIONS) && !defined(__CUDA_ARCH__)
#define PW_ASSERT(...) \
  ((__VA_ARGS__) ? void() : ::poreweave::assertion_failed(#__VA_ARGS__, __FILE__, __LINE__))
#else
#define PW_ASSERT(...) static_cast<void>(sizeof(static_cast<bool>(__VA_ARGS__)))
#endif
