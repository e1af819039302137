// The part of the CUDA runtime that poreweave uses, for g++. See ../standin.hpp.
// NOLINTBEGIN(readability-identifier-naming, bugprone-reserved-identifier, performance-enum-size)
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#define CUDART_VERSION 12000
#define __global__
#define __device__
#define __grid_constant__
#define __shared__ static  // threads run one at a time
#define __forceinline__ inline
#define __launch_bounds__(...)

enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorInvalidConfiguration,
  cudaErrorInsufficientDriver,
  cudaErrorDevicesUnavailable,
  cudaErrorNoDevice,
  cudaErrorNoKernelImageForDevice,
  cudaErrorUnknown
};
enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
enum cudaLimit { cudaLimitStackSize };
enum cudaStreamCaptureMode { cudaStreamCaptureModeThreadLocal };
enum { cudaStreamNonBlocking = 1, cudaEventBlockingSync = 1, cudaEventDisableTiming = 2 };

using cudaStream_t = struct StandinStream*;
using cudaEvent_t = struct StandinEvent*;
using cudaGraph_t = struct StandinGraph*;
using cudaGraphExec_t = struct StandinGraph*;

struct dim3 {
  dim3(unsigned count = 1) noexcept : x(count) {}
  unsigned x;
};
inline dim3 blockIdx;  // kernels run one at a time, under a lock
inline dim3 threadIdx;

struct cudaDeviceProp {
  char name[256];
  int major;
  int minor;
  std::size_t totalGlobalMem;
  int multiProcessorCount;
  int maxThreadsPerMultiProcessor;
};
struct cudaFuncAttributes {
  std::size_t localSizeBytes;
};
struct cudaLaunchConfig_t {
  dim3 gridDim;
  dim3 blockDim;
  cudaStream_t stream;
};

const char* cudaGetErrorString(cudaError_t status);
const char* cudaGetErrorName(cudaError_t status);
cudaError_t cudaGetLastError();
cudaError_t cudaPeekAtLastError();
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaDeviceGetLimit(std::size_t* value, cudaLimit stack_size);
cudaError_t cudaDeviceSetLimit(cudaLimit stack_size, std::size_t value);
cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total);
cudaError_t cudaMalloc(void** memory, std::size_t bytes);
cudaError_t cudaMallocHost(void** memory, std::size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned flags);
cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags);
cudaError_t cudaEventDestroy(cudaEvent_t event);
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream);
cudaError_t cudaEventSynchronize(cudaEvent_t event);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* ready, cudaGraph_t graph,
                                          unsigned long long flags);
cudaError_t cudaGraphUpload(cudaGraphExec_t graph, cudaStream_t stream);
cudaError_t cudaGraphLaunch(cudaGraphExec_t graph, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graph);

inline unsigned atomicAdd(unsigned* sum, unsigned value) { return (*sum += value) - value; }

namespace standin {

const std::string& symbol_of(const void* kernel);
cudaError_t get_attributes(cudaFuncAttributes* attributes, const void* kernel);
/// Searches them for addresses that a device could not use.
void check_kernel_arguments(std::span<const std::byte> arguments);
cudaError_t launch(cudaStream_t stream, const std::string& symbol, std::size_t count,
                   std::size_t threads, std::span<const std::byte> arguments,
                   std::function<void()> kernel);

/// Or what was on the stack would pass for an address.
template <class Arguments>
void check_without_padding([[maybe_unused]] Arguments arguments) {
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&arguments);
  check_kernel_arguments(std::as_bytes(std::span(&arguments, 1)));
#endif
}

template <class Arguments, class Kernel>
cudaError_t launch_with(cudaStream_t stream, const std::string& symbol, std::size_t count,
                        std::size_t threads, const Arguments& arguments, const Kernel& kernel) {
  static_assert(std::is_trivially_copyable_v<Arguments> && sizeof arguments <= 4096);
  if constexpr (requires { arguments.reactants; }) {
    check_without_padding(arguments.pass);  // in long arrays GCC 12 clears the wrong bytes
  } else {
    check_without_padding(arguments);
  }
  return launch(stream, symbol, count, threads, std::as_bytes(std::span(&arguments, 1)),
                [=] { kernel(arguments); });
}

}  // namespace standin

template <class Kernel>
cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, Kernel* kernel) {
  return standin::get_attributes(attributes, reinterpret_cast<const void*>(kernel));
}

/// Blocks run backwards and their threads forwards, so that neither order can be relied on.
template <class Argument>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t* config,
                               void (*kernel)(std::size_t, Argument), std::size_t count,
                               const Argument& argument) {
  const unsigned blocks = config->gridDim.x;
  const unsigned threads = config->blockDim.x;
  if (blocks == 0 || blocks >= 1U << 31U || threads == 0 || threads > 1024)
    return cudaErrorInvalidConfiguration;
  const std::string& symbol = standin::symbol_of(reinterpret_cast<const void*>(kernel));
  return standin::launch_with(config->stream, symbol, count, std::size_t{blocks} * threads,
                              argument, [=](const Argument& held) {
                                for (blockIdx.x = blocks; blockIdx.x-- > 0;) {
                                  for (threadIdx.x = 0; threadIdx.x < threads; ++threadIdx.x)
                                    kernel(count, held);
                                }
                              });
}
// NOLINTEND(readability-identifier-naming, bugprone-reserved-identifier, performance-enum-size)
