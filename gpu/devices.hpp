// Work on NVIDIA GPUs. This header needs no CUDA, and a build without it finds no device.
//
// The rest of the library knows gpu/ by these four functions alone, and calls them through the
// dynamic linker. So a preloaded library replaces all of gpu/: the tests' stand-in does, and so do
// kernels that were compiled again on a GPU's host.
//
// The calls come in this order: `survey`, `open` for a device that it found, and then `engines` or
// `memory_bandwidth`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "numerics/engines.hpp"

namespace poreweave::gpu {

struct Device {
  int number = 0;  // among those that CUDA_VISIBLE_DEVICES leaves
  std::string name;
  int capability = 0;                // 80 for sm_80
  std::size_t memory = 0;            // bytes, in all
  std::size_t resident_threads = 0;  // that all its multiprocessors can hold at once
};

/// Why a GPU cannot be used, in words for the user.
struct Obstacle {
  std::string text;
  bool is_absence = false;  // of a driver or a GPU; otherwise one is there, and fails
};

struct Survey {
  std::vector<Device> devices;
  std::optional<Obstacle> obstacle;  // set if there are no devices
  // CUDA's versions, as "13.0". Each is empty if there is no such runtime or driver.
  std::string runtime_version = {};
  std::string driver_version = {};
};

/// Lists the visible GPUs. It makes no context, so it takes none of their memory.
Survey survey();
/// Makes the device's context, and looks for code that it can run. Gives nothing if both succeed.
std::optional<Obstacle> open(const Device& device);

/// Factories of engines on these devices, of which the first must be open. Another is opened if a
/// lattice would otherwise share a GPU, or has no room on it. `rebuilds_often` says that the pores
/// or the flow change often: arrays then get room to grow, and so can serve again. CUDA's errors
/// become DeviceErrors.
Engines engines(const std::vector<Device>& devices, bool rebuilds_often);

/// Bytes a second, read and written, in an in-place update of `bytes`: the best of 1, 2, 4 and 8
/// arrays at once.
double memory_bandwidth(const Device& device, std::size_t bytes);

}  // namespace poreweave::gpu
