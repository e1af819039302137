#include "core/lattice/stepper.hpp"
#include "gpu/backend.hpp"

namespace poreweave::gpu {

void Backend::require_memory() const {
  if (!allocator_.exhausted()) return;
  constexpr std::size_t mebibyte = 1U << 20U;
  throw RunError("it needs " + std::to_string((allocator_.needed() + mebibyte - 1) / mebibyte) +
                 " MiB of device memory, but GPU " + std::to_string(device_.number) + " (" +
                 device_.name + ") has " + std::to_string(allocator_.was_free() / mebibyte) +
                 " MiB free; use precision = \"single\", a smaller lattice or --device cpu");
}

EngineFactory lattice_engines(std::vector<Device> devices) {
  auto work = std::make_shared<std::vector<double>>(devices.size());
  return [devices = std::move(devices), work](const LatticePlan& plan) {
    const auto idlest = std::min_element(work->begin(), work->end());
    *idlest += static_cast<double>(plan.topology.nodes()) * plan.topology.stencil().size *
               plan.coefficients.substeps;
    return make_stepper<Backend>(plan, devices.at(idlest - work->begin()),
                                 std::max(plan.topology.nodes(), plan.outline.outer_areas.size()));
  };
}

}  // namespace poreweave::gpu
