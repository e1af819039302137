// Arrays on the device, and the pinned buffers through which the host reaches them.
#pragma once

#include <algorithm>
#include <cstring>

#include "gpu/runtime.hpp"

namespace poreweave::gpu {

template <class T>
class Array {
 public:
  Array() = default;
  Array(DeviceMemory memory, std::size_t size) : memory_(std::move(memory)), size_(size) {}

  [[nodiscard]] T* data() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return size_ * sizeof(T); }

 private:
  DeviceMemory memory_;
  std::size_t size_ = 0;
};

/// The same array on both sides of the bus.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Array<T> device, PinnedMemory host) : device_(std::move(device)), host_(std::move(host)) {}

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
  PinnedMemory host_;
};

/// Hands out zeroed memory during set-up. Once the device is full it only counts, so that the
/// user can be told the whole need.
class Allocator {
 public:
  explicit Allocator(const Stream& stream) : stream_(stream) {
    std::size_t total = 0;
    stream.select();
    check(cudaMemGetInfo(&free_, &total), "ask for the free memory");
  }

  [[nodiscard]] bool exhausted() const { return exhausted_; }
  [[nodiscard]] std::size_t needed() const { return needed_; }
  [[nodiscard]] std::size_t was_free() const { return free_; }

  template <class T>
  Array<T> array(std::size_t size) {
    const std::size_t bytes = size * sizeof(T);
    needed_ += bytes;
    exhausted_ = exhausted_ || needed_ > free_;
    if (bytes == 0 || exhausted_) return {nullptr, size};
    void* memory = nullptr;
    stream_.select();
    const cudaError_t status = cudaMalloc(&memory, bytes);
    exhausted_ = status == cudaErrorMemoryAllocation;
    if (exhausted_) {
      (void)cudaGetLastError();  // or a later call would report it again
      return {nullptr, size};
    }
    check(status, "allocate device memory");
    Array<T> result(DeviceMemory(memory), size);
    stream_.zero(memory, bytes);
    return result;
  }

  template <class T>
  Buffer<T> buffer(std::size_t size) {
    Array<T> device = array<T>(size);
    PinnedMemory host = allocate_pinned(exhausted_ ? 0 : device.bytes());
    if (host) std::memset(host.get(), 0, device.bytes());
    return {std::move(device), std::move(host)};
  }

 private:
  const Stream& stream_;
  std::size_t free_ = 0;
  std::size_t needed_ = 0;
  bool exhausted_ = false;
};

}  // namespace poreweave::gpu
