#include "gpu/devices.hpp"

#include "core/stopwatch.hpp"
#include "gpu/memory.hpp"
#include "gpu/passes.hpp"
#include "gpu/stream_collide.hpp"

namespace poreweave::gpu {
namespace {

template <int Arrays>
double touch_rate(const Stream& stream, const Array<double>& values) {
  constexpr int launches = 20;
  const std::size_t stride = values.size() / Arrays;
  stream.wait();
  const Stopwatch clock;
  for (int k = 0; k < launches; ++k)
    for_each(stream, stride, TouchPass<Arrays>{values.data(), stride});
  stream.wait();
  return 2.0 * launches * static_cast<double>(values.bytes()) / clock.seconds();
}

}  // namespace

Survey survey() {
  int count = 0;
  const cudaError_t counted = cudaGetDeviceCount(&count);
  if (counted == cudaErrorInsufficientDriver) {
    return {{},
            "there is no NVIDIA driver, or it is older than this program's CUDA " +
                std::to_string(CUDART_VERSION / 1000)};
  }
  if (counted != cudaSuccess || count == 0)
    return {{}, describe(counted != cudaSuccess ? counted : cudaErrorNoDevice)};
  Survey result;
  for (int number = 0; number < count; ++number) {
    cudaDeviceProp properties{};
    cudaError_t status = cudaGetDeviceProperties(&properties, number);
    if (status == cudaSuccess) status = cudaSetDevice(number);
    if (status == cudaSuccess) status = probe_kernels();
    if (status == cudaSuccess) {
      result.usable.push_back({number, properties.name});
      continue;
    }
    (void)cudaGetLastError();  // or a later call would report it again
    result.obstacles += std::string(result.obstacles.empty() ? "" : "; ") + "GPU " +
                        std::to_string(number) + " (" + properties.name + ", sm_" +
                        std::to_string(10 * properties.major + properties.minor) +
                        "): " + describe(status);
  }
  return result;
}

double memory_bandwidth(const Device& device, std::size_t bytes) {
  const Stream stream(device.number);
  Allocator allocator(stream);
  const Array<double> values = allocator.array<double>(bytes / 8192 * 1024);
  if (allocator.exhausted())
    throw RunError("the device has too little free memory to measure its bandwidth");
  double best = 0;
  for (int repeat = 0; repeat < 3; ++repeat) {
    best = std::max({best, touch_rate<1>(stream, values), touch_rate<2>(stream, values),
                     touch_rate<4>(stream, values), touch_rate<8>(stream, values)});
  }
  return best;
}

}  // namespace poreweave::gpu
