#include "gpu/pool.hpp"

#include <cmath>

namespace poreweave::gpu {

Pool::Pool(const std::vector<Device>& devices, bool rebuilds_often)
    : rebuilds_often_(rebuilds_often) {
  for (const Device& device : devices) gpus_.push_back({device, {}, {}});
  gpus_.at(0).is_open = true;
}

std::size_t Pool::Gpu::updates() const {
  std::size_t sum = 0;
  for (const Tenancy& each : tenancies) sum += each.is_over ? 0 : each.demand.updates;
  return sum;
}

std::size_t Pool::Gpu::free_bytes() const {
  std::size_t free = 0;
  std::size_t total = 0;
  select(device.number);
  check(cudaMemGetInfo(&free, &total), "ask for the free memory");
  for (const Tenancy& each : tenancies) free += each.workspace->device_memory.idle_bytes();
  return free;
}

// Takes over the workspace of the ended engine of that kind that is nearest in size, or makes one.
Pool::Tenancy& Pool::Gpu::claim_workspace(const Demand& demand) {
  const auto distance = [&](const Tenancy& each) {
    return each.is_over && each.demand.kind == demand.kind
               ? std::abs(static_cast<double>(each.demand.bytes) -
                          static_cast<double>(demand.bytes))
               : HUGE_VAL;
  };
  const auto nearest = std::ranges::min_element(tenancies, {}, distance);
  if (nearest == tenancies.end() || distance(*nearest) == HUGE_VAL)
    return tenancies.emplace_back(Tenancy{std::make_shared<Workspace>(device.number), demand});
  return *nearest = {nearest->workspace, demand};
}

// A GPU is opened only when it is wanted, since a context takes memory and may shut others out.
std::pair<Pool::Gpu*, std::size_t> Pool::choose(const Demand& demand) {
  std::vector<Gpu*> order;
  for (Gpu& gpu : gpus_) order.push_back(&gpu);
  std::ranges::stable_sort(order, {}, [&](const Gpu* gpu) {
    return std::pair(demand.updates > 0 ? gpu->updates() : 0, gpu->is_open != true);
  });
  std::pair<Gpu*, std::size_t> roomiest{gpus_.data(), 0};
  for (Gpu* gpu : order) {
    if (!gpu->is_open) gpu->is_open = !open(gpu->device);
    if (gpu->is_open == false) continue;
    const std::size_t free = gpu->free_bytes();
    if (free >= demand.bytes) return {gpu, free};
    if (free > roomiest.second) roomiest = {gpu, free};
  }
  return roomiest;
}

Lease::Lease(std::shared_ptr<Pool> pool, const Demand& demand) : pool_(std::move(pool)) {
  const std::scoped_lock held(pool_->lock_);
  std::tie(gpu_, free_bytes_) = pool_->choose(demand);
  tenancy_ = &gpu_->claim_workspace(demand);
}

Lease::~Lease() {
  workspace()->stream.drain();
  const std::scoped_lock held(pool_->lock_);
  tenancy_->is_over = true;
  if (pool_->rebuilds_often_) return;
  workspace()->device_memory.release();
  // A workspace with a download under way stays, or the writing thread would free it during a
  // capture.
  gpu_->tenancies.remove_if(
      [](const Pool::Tenancy& each) { return each.is_over && each.workspace.use_count() == 1; });
}

void Lease::release_idle_memory() const {
  const std::scoped_lock held(pool_->lock_);
  for (const Pool::Tenancy& each : gpu_->tenancies) each.workspace->device_memory.release();
}

}  // namespace poreweave::gpu
