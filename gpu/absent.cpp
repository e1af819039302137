// Takes the place of the CUDA code in a build without nvcc.
#include "core/error.hpp"
#include "gpu/devices.hpp"

namespace poreweave::gpu {
namespace {

constexpr const char* obstacle = "this program was built without CUDA";

}  // namespace

Survey survey() { return {{}, obstacle}; }

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is the CUDA build's
EngineFactory lattice_engines(std::vector<Device> /*devices*/) { throw RunError(obstacle); }

// NOLINTNEXTLINE(performance-unnecessary-value-param)
FlowEngineFactory flow_engines(std::vector<Device> /*devices*/) { throw RunError(obstacle); }

// NOLINTNEXTLINE(performance-unnecessary-value-param)
StokesEngineFactory stokes_engines(std::vector<Device> /*devices*/) { throw RunError(obstacle); }

double memory_bandwidth(const Device& /*device*/, std::size_t /*bytes*/) {
  throw RunError(obstacle);
}

}  // namespace poreweave::gpu
