// Work on NVIDIA GPUs. This header needs no CUDA, and a build without it finds no device.
//
// The rest of the library knows gpu/ by these four functions alone, and calls them through the
// dynamic linker. So a preloaded library replaces all of gpu/: the tests' stand-in does, and so do
// kernels that were compiled again on a GPU's host.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "numerics/engines.hpp"

namespace poreweave::gpu {

struct Device {
  int number = 0;  // among those that CUDA_VISIBLE_DEVICES leaves
  std::string name;
  int capability = 0;  // 80 for sm_80
  std::size_t memory = 0;
  std::size_t resident_threads = 0;
};

struct Obstacle {
  std::string text;
  bool is_absence = false;  // of a driver or a GPU; otherwise one is there, and fails
};

struct Survey {
  std::vector<Device> devices;
  std::optional<Obstacle> obstacle;  // if there are none
  // Of CUDA, as 13.0. Empty without it.
  std::string runtime_version = {};
  std::string driver_version = {};
};

/// It makes no context.
Survey survey();
/// Makes the device's context, and looks for code that it can run.
std::optional<Obstacle> open(const Device& device);

/// The first device is open. The others are opened if a lattice would share a GPU, or has no room
/// on it. If the pores or the flow change often, arrays get room to grow, and so can serve again.
/// CUDA's errors become DeviceErrors.
Engines engines(const std::vector<Device>& devices, bool rebuilds_often);

/// Bytes a second, read and written, in an in-place update of `bytes`: the best of 1, 2, 4 and 8
/// arrays at once.
double memory_bandwidth(const Device& device, std::size_t bytes);

}  // namespace poreweave::gpu
