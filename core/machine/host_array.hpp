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

/// Only a wish, and only for memory that has not been touched yet.
void ask_for_huge_pages(void* memory, std::size_t bytes);

/// At least so many bytes, which are this thread's until it asks again.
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
