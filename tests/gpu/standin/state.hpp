// What the stand-in's devices, memory and streams share.
#pragma once

#include <cuda_runtime.h>
#include <mutex>

#include "tests/gpu/standin/standin.hpp"

namespace standin {

inline std::recursive_mutex lock;
inline thread_local int current_device = 0;
inline thread_local bool capturing = false;
inline thread_local cudaError_t last_error = cudaSuccess;

[[noreturn]] void misuse(const char* what);

/// All that are kept.
Counts& counts();
/// The same for the thread that is counted, and for any other a copy that is dropped.
Counts& own_counts();

struct Context {
  std::size_t stack = default_stack;  // bytes a thread
  std::size_t graph_bytes = 0;
};

/// Null if the device has none.
Context* context_of(int device);
/// Of the calling thread's device, which is 0 until it selects one.
cudaError_t make_context();
std::size_t free_bytes();
/// The driver keeps that much for every thread that can be resident.
cudaError_t grow_stack(std::size_t bytes);
std::size_t stack_of(const std::string& kernel);

/// Counts a call, and does `work` unless the call is to fail. An error stays until it is asked for.
template <class Work>
cudaError_t call_without_context(const Work& work) {
  const std::scoped_lock held(lock);
  long& left = machine().failing_call;
  ++counts().calls;
  const bool fails = left == 0;
  if (left > 0) --left;
  const cudaError_t status = fails ? cudaErrorUnknown : work();
  if (status != cudaSuccess) last_error = status;
  return status;
}

template <class Work>
cudaError_t call(const Work& work) {
  return call_without_context([&] {
    const cudaError_t status = make_context();
    return status != cudaSuccess ? status : work();
  });
}

enum class Space : std::uint8_t { pageable, pinned, device };

/// A range must lie in one allocation, and device memory on the current device.
Space space_of(const void* memory, std::size_t bytes);
void check_is_set(const void* memory, std::size_t bytes);
void guard_device_memory(bool guarded);
bool holds_memory();
std::size_t allocated_bytes(int device);

/// Runs all that is pending.
void finish_all_streams();

}  // namespace standin
