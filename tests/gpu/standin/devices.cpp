#include <cstdio>
#include <cstdlib>
#include <utility>

#include "tests/gpu/standin/state.hpp"

namespace standin {

void misuse(const char* what) {
  (void)std::fprintf(stderr, "CUDA misuse: %s\n", what);
  std::_Exit(1);
}

Machine& machine() {
  static Machine only;
  return only;
}

void reset(Machine with) {
  if (holds_memory()) misuse("memory was not freed");
  machine() = std::move(with);
  current_device = 0;
  counts = {};
}

Counts take_counts() {
  const std::scoped_lock held(lock);
  return std::exchange(counts, {});
}

cudaError_t kernel_image_status() {
  return call([] {
    return machine().gpus[current_device].has_code ? cudaSuccess : cudaErrorNoKernelImageForDevice;
  });
}

}  // namespace standin

using namespace standin;

const char* cudaGetErrorString(cudaError_t /*status*/) { return "the stand-in says no"; }

const char* cudaGetErrorName(cudaError_t status) {
  if (status == cudaErrorNoDevice) return "cudaErrorNoDevice";
  return status == cudaErrorNoKernelImageForDevice ? "cudaErrorNoKernelImageForDevice"
                                                   : "cudaErrorUnknown";
}

cudaError_t cudaGetLastError() { return cudaSuccess; }

cudaError_t cudaGetDeviceCount(int* count) {
  return call([&] {
    if (!machine().has_driver) return cudaErrorInsufficientDriver;
    *count = static_cast<int>(machine().gpus.size());
    return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  return call([&] {
    *properties = {"stand-in", 7, 5};
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call([&] {
    if (device < 0 || device >= std::ssize(machine().gpus)) return cudaErrorInvalidValue;
    current_device = device;
    return cudaSuccess;
  });
}
