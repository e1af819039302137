#include "gpu/lattice_backend.hpp"
#include "numerics/lbm/flow/stepper.hpp"
#include "numerics/lbm/transport/stepper.hpp"
#include "numerics/stokes/solver.hpp"

namespace poreweave::gpu {

void Backend::require_memory() const {
  if (!allocator_.exhausted()) return;
  constexpr std::size_t mebibyte = 1U << 20U;
  throw RunError("it needs " + std::to_string((allocator_.needed() + mebibyte - 1) / mebibyte) +
                 " MiB of device memory, but GPU " + std::to_string(device_.number) + " (" +
                 device_.name + ") has " + std::to_string(allocator_.was_free() / mebibyte) +
                 " MiB free; use precision = \"single\", a smaller lattice or --device cpu");
}

namespace {

std::size_t populations(const Topology& topology) {
  return topology.nodes() * topology.stencil().size;
}

/// Gives each lattice the device with the least work so far.
auto device_chooser(std::vector<Device> devices) {
  auto work = std::make_shared<std::vector<double>>(devices.size());
  return [devices = std::move(devices), work](std::size_t updates) {
    const auto idlest = std::min_element(work->begin(), work->end());
    *idlest += static_cast<double>(updates);
    return devices.at(idlest - work->begin());
  };
}

}  // namespace

EngineFactory lattice_engines(std::vector<Device> devices) {
  return [choose = device_chooser(std::move(devices))](const LatticePlan& plan) {
    return make_stepper<Backend>(
        plan, choose(populations(plan.topology) * plan.coefficients.substeps),
        std::max(plan.topology.nodes(), plan.boundary_faces.outer_areas.size()));
  };
}

FlowEngineFactory flow_engines(std::vector<Device> devices) {
  return [choose = device_chooser(std::move(devices))](const FlowPlan& plan) {
    return std::make_unique<FlowStepper<Backend>>(plan, choose(populations(plan.topology)),
                                                  plan.topology.nodes());
  };
}

StokesEngineFactory stokes_engines(std::vector<Device> devices) {
  return [choose = device_chooser(std::move(devices))](StokesMatrix matrix) {
    const std::size_t terms = std::max(matrix.halo.own, matrix.unknowns.size());
    return std::make_unique<StokesSolver<Backend>>(std::move(matrix), choose(terms), terms);
  };
}

}  // namespace poreweave::gpu
