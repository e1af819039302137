#include "gpu/memory.hpp"

#include <algorithm>

namespace poreweave::gpu {

void MemoryCache::GiveBack::operator()(void* memory) const {
  const std::scoped_lock held(cache->lock_);
  cache->idle_.emplace(bytes, memory);
}

MemoryCache::Block MemoryCache::take(std::size_t bytes, bool may_grow) {
  constexpr std::size_t least = 64U << 10U;  // so that all small arrays are alike
  const std::size_t size = may_grow ? std::max(least, bytes + bytes / 2) : bytes;
  const std::scoped_lock held(lock_);
  if (const auto found = idle_.lower_bound(bytes);
      found != idle_.end() && found->first <= (may_grow ? 2 * size : size)) {
    const auto node = idle_.extract(found);
    return {node.mapped(), {this, node.key()}};
  }
  const WorkOf allocating(Worker::device);
  select(stream_.device());
  void* memory = nullptr;
  if (space_ == Space::pinned) {
    check(cudaMallocHost(&memory, size), "pin host memory");
  } else if (!finds_memory(cudaMalloc(&memory, size), "allocate device memory")) {
    return {};
  }
  return {memory, {this, size}};
}

void MemoryCache::release() noexcept {
  const std::scoped_lock held(lock_);
  const WorkOf freeing(Worker::device);
  if (!idle_.empty()) stream_.drain();
  for (const auto& [bytes, memory] : idle_)
    succeeds(space_ == Space::pinned ? cudaFreeHost(memory) : cudaFree(memory));
  idle_.clear();
}

std::size_t MemoryCache::idle_bytes() {
  const std::scoped_lock held(lock_);
  std::size_t sum = 0;
  for (const auto& [bytes, memory] : idle_) sum += bytes;
  return sum;
}

}  // namespace poreweave::gpu
