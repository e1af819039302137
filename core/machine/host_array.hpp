// Zeroed memory for lattices and solvers, aligned for vectors and on huge pages where it is large.
#pragma once

#include <cstddef>
#include <memory>

namespace poreweave {

struct Release {
  std::size_t bytes = 0;
  void operator()(void* memory) const;
};

/// Large blocks are not touched here, so their pages land beside the thread that first writes them.
std::unique_ptr<void, Release> allocate_zeroed(std::size_t bytes);

/// Advises the kernel to use huge pages. It may decline, and pages that were already touched stay.
void ask_for_huge_pages(void* memory, std::size_t bytes);

/// A buffer of at least that many bytes, which is the calling thread's until its next call.
void* thread_scratch(std::size_t bytes);

template <class T>
class HostArray {
 public:
  HostArray() = default;
  explicit HostArray(std::size_t size) : memory_(allocate_zeroed(size * sizeof(T))), size_(size) {}

  [[nodiscard]] T* data() const { return static_cast<T*>(memory_.get()); }
  [[nodiscard]] std::size_t size() const { return size_; }

  // As an exchange buffer: on the CPU both sides see the same memory.
  [[nodiscard]] T* host() const { return data(); }
  [[nodiscard]] T* device() const { return data(); }

 private:
  std::unique_ptr<void, Release> memory_;
  std::size_t size_ = 0;
};

}  // namespace poreweave
