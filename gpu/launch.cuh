// The one way in which kernels are launched: a thread for each index.
#pragma once

#include "gpu/runtime.hpp"

namespace poreweave::gpu {

inline constexpr unsigned block_threads = 128;

__device__ __forceinline__ std::size_t thread_index() {
  return static_cast<std::size_t>(blockIdx.x) * block_threads + threadIdx.x;
}

/// The kernel is given `count` first, and must ignore the threads past it.
template <class Argument>
void launch(const Stream& stream, void (*kernel)(std::size_t, Argument), std::size_t count,
            const Argument& argument) {
  if (count == 0) return;  // an empty grid is an error
  stream.enqueue([&](cudaStream_t on) {
    cudaLaunchConfig_t config{};
    config.gridDim = dim3(static_cast<unsigned>((count + block_threads - 1) / block_threads));
    config.blockDim = dim3(block_threads);
    config.stream = on;
    check(cudaLaunchKernelEx(&config, kernel, count, argument), "launch a kernel");
  });
}

}  // namespace poreweave::gpu
