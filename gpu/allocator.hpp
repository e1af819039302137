// An engine's memory on its GPU. While the engine is built, a full device only makes it count, so
// that the user can be told the whole need.
#pragma once

#include "gpu/pool.hpp"

namespace poreweave::gpu {

class Allocator {
 public:
  explicit Allocator(const Lease& lease) : lease_(lease) {}

  [[nodiscard]] bool exhausted() const { return exhausted_; }
  /// Roughly what the engine has left free.
  [[nodiscard]] std::size_t spare_bytes() const {
    return exhausted_ ? 0 : lease_.free_bytes() - needed_;
  }

  /// Device memory with unset values. It is null for 0 bytes, and once the device is exhausted.
  MemoryCache::Block device(std::size_t bytes);
  /// Device memory that the engine can do without. It is null if there is no room, which is no
  /// error.
  [[nodiscard]] MemoryCache::Block device_if_free(std::size_t bytes) const;
  /// Zeroed, pinned host memory. It is null for 0 bytes, and once the device is exhausted.
  [[nodiscard]] MemoryCache::Block pinned(std::size_t bytes) const;
  /// The driver keeps a kernel's stack for every thread that can be resident, from its first launch
  /// on. This takes it now.
  void reserve_stack(std::size_t bytes_a_thread);

  /// Ends the building. Throws DeviceError if the device is full, as any later request will.
  void require_memory();

 private:
  /// Counts the bytes, and calls `attempt(may_grow)`, which says whether it got them. If it did
  /// not, the caches are emptied for a second attempt.
  template <class Attempt>
  void take(std::size_t bytes, const Attempt& attempt);

  const Lease& lease_;
  std::size_t needed_ = 0;
  std::size_t stack_bytes_ = 0;  // the part of `needed_` that is for stacks
  bool exhausted_ = false;
  bool is_built_ = false;
};

}  // namespace poreweave::gpu
