#include "gpu/devices.hpp"

#include <fmt/format.h>

#include "core/stopwatch.hpp"
#include "gpu/passes.hpp"
#include "gpu/stream_collide.hpp"
#include "gpu/workspace.hpp"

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

std::string version_text(int version) {
  return version == 0 ? "" : fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

}  // namespace

Survey survey() {
  int driver = 0;
  succeeds(cudaDriverGetVersion(&driver));
  Survey found{{}, {}, version_text(CUDART_VERSION), version_text(driver)};
  int count = 0;
  cudaError_t status = cudaGetDeviceCount(&count);
  if (succeeds(status) && count == 0) status = cudaErrorNoDevice;
  for (int number = 0; status == cudaSuccess && number < count; ++number) {
    cudaDeviceProp gpu{};
    status = cudaGetDeviceProperties(&gpu, number);
    found.devices.push_back(
        {number, gpu.name, 10 * gpu.major + gpu.minor, gpu.totalGlobalMem,
         static_cast<std::size_t>(gpu.multiProcessorCount) * gpu.maxThreadsPerMultiProcessor});
  }
  if (succeeds(status)) return found;
  found.devices.clear();
  found.obstacle = {describe(status), status == cudaErrorNoDevice};
  if (driver == 0) {
    found.obstacle = {"there is no NVIDIA driver", true};
  } else if (status == cudaErrorInsufficientDriver) {
    found.obstacle = {
        fmt::format("the NVIDIA driver is for CUDA {}, and older than this program's {}",
                    found.driver_version, found.runtime_version)};
  }
  return found;
}

std::optional<Obstacle> open(const Device& device) {
  cudaError_t status = cudaSetDevice(device.number);
  if (status == cudaSuccess) status = probe_kernels();
  if (succeeds(status)) return std::nullopt;
  return Obstacle{fmt::format("GPU {} ({}, sm_{}): {}", device.number, device.name,
                              device.capability, describe(status))};
}

double memory_bandwidth(const Device& device, std::size_t bytes) {
  Workspace workspace(device.number);
  const Stream& stream = workspace.stream;
  const std::size_t size = bytes / 8192 * 1024;
  const Array<double> values(workspace.device_memory.take(size * sizeof(double), false), size);
  if (values.data() == nullptr)
    throw DeviceError("the device has too little free memory to measure its bandwidth");
  stream.zero(values.data(), values.bytes());
  double best = 0;
  for (int repeat = 0; repeat < 3; ++repeat) {
    best = std::max({best, touch_rate<1>(stream, values), touch_rate<2>(stream, values),
                     touch_rate<4>(stream, values), touch_rate<8>(stream, values)});
  }
  return best;
}

}  // namespace poreweave::gpu
