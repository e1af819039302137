// Lattices on NVIDIA GPUs. This header needs no CUDA, and a build without it finds no device.
#pragma once

#include <string>
#include <vector>

#include "numerics/lbm/flow/engine.hpp"
#include "numerics/lbm/transport/engine.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave::gpu {

struct Device {
  int number = 0;  // among those that CUDA_VISIBLE_DEVICES leaves
  std::string name;
};

struct Survey {
  std::vector<Device> usable;
  std::string obstacles;  // why there are none, or not more
};

Survey survey();

/// Each lattice goes to the device with the least work so far. CUDA errors become RunErrors.
EngineFactory lattice_engines(std::vector<Device> devices);
FlowEngineFactory flow_engines(std::vector<Device> devices);
StokesEngineFactory stokes_engines(std::vector<Device> devices);

/// Bytes a second, read and written, in an in-place update of `bytes`: the best of 1, 2, 4 and 8
/// arrays at once.
double memory_bandwidth(const Device& device, std::size_t bytes);

}  // namespace poreweave::gpu
