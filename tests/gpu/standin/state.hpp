// What the stand-in's memory and streams share.
#pragma once

#include <cuda_runtime.h>
#include <mutex>

#include "tests/gpu/standin/standin.hpp"

namespace standin {

inline std::recursive_mutex lock;
inline Counts counts;
inline thread_local int current_device = 0;
inline thread_local bool capturing = false;

[[noreturn]] void misuse(const char* what);

/// Counts a call, and does `work` unless the call is to fail.
template <class Work>
cudaError_t call(const Work& work) {
  const std::scoped_lock held(lock);
  long& left = machine().failing_call;
  ++counts.calls;
  if (left == 0) return cudaErrorUnknown;
  if (left > 0) --left;
  return work();
}

enum class Space : std::uint8_t { pageable, pinned, device };

/// A range must lie in one allocation, and device memory on the current device.
Space space_of(const void* memory, std::size_t bytes);
void check_kernel_arguments(std::span<const std::byte> arguments);
void guard_device_memory(bool guarded);
bool holds_memory();

/// Runs all that is pending.
void finish_all_streams();

}  // namespace standin
