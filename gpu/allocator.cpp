#include "gpu/allocator.hpp"

#include <cstring>
#include <fmt/format.h>

namespace poreweave::gpu {

template <class Attempt>
void Allocator::take(std::size_t bytes, const Attempt& attempt) {
  if (!is_built_) needed_ += bytes;
  exhausted_ = exhausted_ || needed_ > lease_.free_bytes();
  if (exhausted_ || attempt(lease_.may_grow())) return;
  lease_.release_idle_memory();
  exhausted_ = !attempt(false);
  if (!exhausted_ || !is_built_) return;
  throw DeviceError(
      fmt::format("GPU {} ({}) has run out of memory; use a smaller lattice or --device cpu",
                  lease_.device().number, lease_.device().name));
}

MemoryCache::Block Allocator::device(std::size_t bytes) {
  MemoryCache::Block block;
  if (bytes == 0) return block;
  take(bytes, [&](bool may_grow) {
    block = lease_.workspace()->device_memory.take(bytes, may_grow);
    return block != nullptr;
  });
  return block;
}

MemoryCache::Block Allocator::device_if_free(std::size_t bytes) const {
  if (bytes == 0) return {};
  return lease_.workspace()->device_memory.take(bytes, lease_.may_grow());
}

MemoryCache::Block Allocator::pinned(std::size_t bytes) const {
  if (bytes == 0 || exhausted_) return {};
  MemoryCache::Block block = lease_.workspace()->pinned_memory.take(bytes, lease_.may_grow());
  std::memset(block.get(), 0, bytes);
  return block;
}

void Allocator::reserve_stack(std::size_t bytes_a_thread) {
  std::size_t limit = 0;
  select(lease_.device().number);
  check(cudaDeviceGetLimit(&limit, cudaLimitStackSize), "ask for the stack's size");
  if (bytes_a_thread <= limit) return;
  stack_bytes_ = (bytes_a_thread - limit) * lease_.device().resident_threads;
  take(stack_bytes_, [&](bool /*may_grow*/) {
    return finds_memory(cudaDeviceSetLimit(cudaLimitStackSize, bytes_a_thread),
                        "enlarge the stack");
  });
}

void Allocator::require_memory() {
  is_built_ = true;
  if (!exhausted_) return;
  constexpr std::size_t mebibyte = 1U << 20U;
  const std::string stacks =
      stack_bytes_ < mebibyte
          ? ""
          : fmt::format(", {} of them for the chemistry's stacks", stack_bytes_ / mebibyte);
  throw DeviceError(fmt::format(
      "it needs {} MiB of device memory{}, but GPU {} ({}) has {} MiB free; use precision = "
      "\"single\", a smaller lattice or --device cpu",
      (needed_ + mebibyte - 1) / mebibyte, stacks, lease_.device().number, lease_.device().name,
      lease_.free_bytes() / mebibyte));
}

}  // namespace poreweave::gpu
