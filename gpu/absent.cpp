// Takes the place of the CUDA code in a build without nvcc.
#include "core/error.hpp"
#include "gpu/devices.hpp"

namespace poreweave::gpu {
namespace {

constexpr const char* obstacle = "this program was built without CUDA";

}  // namespace

Survey survey() { return {{}, Obstacle{obstacle, true}}; }

std::optional<Obstacle> open(const Device& /*device*/) { return survey().obstacle; }

Engines engines(const std::vector<Device>& /*devices*/, bool /*rebuilds_often*/) {
  throw RunError(obstacle);
}

double memory_bandwidth(const Device& /*device*/, std::size_t /*bytes*/) {
  throw RunError(obstacle);
}

}  // namespace poreweave::gpu
