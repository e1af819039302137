// Arrays on the device, and the pinned buffers through which the host reaches them.
#pragma once

#include <map>
#include <mutex>

#include "gpu/runtime.hpp"

namespace poreweave::gpu {

/// Keeps the blocks that are given back, since the runtime's calls to allocate and free are slow
/// and stop the device. Work on one may still be pending, so a cache serves one stream.
class MemoryCache {
 public:
  enum class Space : std::uint8_t { device, pinned };

  struct GiveBack {
    MemoryCache* cache;
    std::size_t bytes;
    void operator()(void* memory) const;
  };
  using Block = std::unique_ptr<void, GiveBack>;

  MemoryCache(const Stream& stream, Space space) : stream_(stream), space_(space) {}
  MemoryCache(const MemoryCache&) = delete;
  MemoryCache& operator=(const MemoryCache&) = delete;
  ~MemoryCache() { release(); }

  /// Gives a block of at least so many bytes, or null if the device has no room. A block that
  /// `may_grow` is larger, so that it can serve again. Any other is exact, so a sanitizer knows its
  /// end.
  Block take(std::size_t bytes, bool may_grow);
  /// Frees the blocks that have been given back.
  void release() noexcept;
  [[nodiscard]] std::size_t idle_bytes();

 private:
  const Stream& stream_;
  Space space_;
  std::mutex lock_;  // the thread that writes a frame gives blocks back
  std::multimap<std::size_t, void*> idle_;
};

template <class T>
class Array {
 public:
  Array() = default;
  Array(MemoryCache::Block memory, std::size_t size) : memory_(std::move(memory)), size_(size) {}

  [[nodiscard]] T* data() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }

 private:
  MemoryCache::Block memory_;
  std::size_t size_ = 0;
};

/// The same array on both sides of the bus.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Array<T> device, MemoryCache::Block host)
      : device_(std::move(device)), host_(std::move(host)) {}

  [[nodiscard]] T* host() const { return static_cast<T*>(host_.get()); }
  [[nodiscard]] T* device() const { return device_.data(); }

  void send(const Stream& stream) const {
    stream.copy(device(), host(), device_.bytes(), cudaMemcpyHostToDevice);
  }
  void fetch(const Stream& stream) const {
    stream.copy(host(), device(), device_.bytes(), cudaMemcpyDeviceToHost);
  }

 private:
  Array<T> device_;
  MemoryCache::Block host_;
};

}  // namespace poreweave::gpu
