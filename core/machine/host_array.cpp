#include "core/machine/host_array.hpp"

#include <cstring>
#include <new>
#include <sys/mman.h>

namespace poreweave {
namespace {

constexpr std::size_t huge_page = std::size_t{2} << 20U;
constexpr std::align_val_t cache_line{64};

}  // namespace

void Release::operator()(void* memory) const {
  if (bytes < huge_page) {
    ::operator delete(memory, cache_line);
  } else {
    munmap(memory, bytes);
  }
}

void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page, huge_page, memory, bytes) != nullptr)
    madvise(memory, bytes / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

std::unique_ptr<void, Release> allocate_zeroed(std::size_t bytes) {
  if (bytes < huge_page) return {std::memset(::operator new(bytes, cache_line), 0, bytes), {bytes}};
  // A little extra, because only whole aligned huge pages inside the mapping are used.
  bytes = (bytes / huge_page + 2) * huge_page;
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  ask_for_huge_pages(memory, bytes);
  return {memory, {bytes}};
}

void* thread_scratch(std::size_t bytes) {
  thread_local HostArray<std::byte> scratch;
  if (scratch.size() < bytes) scratch = HostArray<std::byte>(bytes);
  return scratch.data();
}

}  // namespace poreweave
