// The streams and the memory of one engine. They can outlast it, to serve the one that replaces it.
#pragma once

#include <algorithm>
#include <span>

#include "gpu/memory.hpp"

namespace poreweave::gpu {

class Workspace {
 public:
  explicit Workspace(int device)
      : stream(device),
        device_memory(stream, MemoryCache::Space::device),
        pinned_memory(stream, MemoryCache::Space::pinned),
        downloads_(device),
        ready_(stream.make_event()),
        copied_(stream.make_event()),
        piece_(pinned_memory.take(piece_bytes, false)) {}
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() { downloads_.drain(); }

  /// Copies device memory to the host after all that has been enqueued, and waits for it.
  void read(const void* from, std::span<std::byte> to) {
    in_pieces(stream, from, to, [&] { stream.wait(); });
  }

  /// Later downloads see all that has been enqueued, and do not wait for what follows.
  void hand_over() {
    const std::scoped_lock held(lock_);
    stream.mark(ready_);
    downloads_.follow(ready_);
  }

  /// Copies device memory to the host after `hand_over`. Any thread may call it, and sleeps
  /// meanwhile.
  void download(const void* from, std::span<std::byte> to) {
    in_pieces(downloads_, from, to, [&] {
      downloads_.mark(copied_);
      downloads_.wait_for(copied_);
    });
  }

  const Stream stream;
  MemoryCache device_memory;
  MemoryCache pinned_memory;

 private:
  static constexpr std::size_t piece_bytes = 1U << 20U;

  /// Copies a piece at a time through one small block of pinned memory.
  template <class Wait>
  void in_pieces(const Stream& on, const void* from, std::span<std::byte> to, const Wait& wait) {
    for (std::size_t first = 0; first < to.size(); first += piece_bytes) {
      const std::size_t bytes = std::min(piece_bytes, to.size() - first);
      const std::scoped_lock held(lock_);
      on.copy(piece_.get(), static_cast<const std::byte*>(from) + first, bytes,
              cudaMemcpyDeviceToHost);
      wait();
      std::copy_n(static_cast<const std::byte*>(piece_.get()), bytes, &to[first]);
    }
  }

  Stream downloads_;
  Event ready_;
  Event copied_;
  std::mutex lock_;
  MemoryCache::Block piece_;
};

}  // namespace poreweave::gpu
