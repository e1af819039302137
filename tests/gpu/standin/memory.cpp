// Device memory and pinned memory.
#include <algorithm>
#include <cstring>
#include <map>
#include <memory>
#include <sanitizer/asan_interface.h>
#include <string_view>

#include "tests/gpu/standin/state.hpp"

namespace standin {
namespace {

constexpr int host = -1;
/// What new memory holds: not a number in either precision, and none that arithmetic makes.
constexpr std::uint32_t unset = 0xfffaceed;

struct Block {
  std::unique_ptr<char[]> memory;
  std::size_t bytes;
  int device;
};

std::map<const char*, Block> blocks;

/// One past the end counts as inside.
const Block* block_at(const void* address) {
  const auto* at = static_cast<const char*>(address);
  auto after = blocks.upper_bound(at);
  if (after == blocks.begin()) return nullptr;
  --after;
  return at <= after->first + after->second.bytes ? &after->second : nullptr;
}

cudaError_t allocate(void** memory, std::size_t bytes, int device) {
  return call([&] {
    if (capturing) misuse("an allocation during a capture");
    if (bytes > (device != host ? free_bytes() : machine().pinnable_bytes - pinned_bytes()))
      return cudaErrorMemoryAllocation;
    ++own_counts().allocations;
    Block block{std::make_unique_for_overwrite<char[]>(bytes), bytes, device};
    char* start = block.memory.get();
    std::fill_n(reinterpret_cast<std::uint32_t*>(start), bytes / sizeof unset, unset);
    if (device != host) ASAN_POISON_MEMORY_REGION(start, bytes);
    blocks.emplace(start, std::move(block));
    *memory = start;
    return cudaSuccess;
  });
}

cudaError_t release(void* memory, bool on_host) {
  const std::scoped_lock held(lock);
  (void)make_context();
  ++own_counts().waits;
  finish_all_streams();  // as the real calls do
  const auto found = blocks.find(static_cast<const char*>(memory));
  if (found == blocks.end() || (found->second.device == host) != on_host) misuse("a wrong free");
  blocks.erase(found);
  return cudaSuccess;
}

}  // namespace

bool holds_memory() { return !blocks.empty(); }

std::size_t allocated_bytes(int device) {
  std::size_t sum = 0;
  for (const auto& [start, block] : blocks) sum += block.device == device ? block.bytes : 0;
  return sum;
}

std::size_t pinned_bytes() {
  const std::scoped_lock held(lock);
  return allocated_bytes(host);
}

std::vector<std::span<const char>> device_memory() {
  std::vector<std::span<const char>> all;
  for (const auto& [start, block] : blocks) {
    if (block.device != host) all.emplace_back(start, block.bytes);
  }
  return all;
}

void check_is_set(const void* memory, std::size_t bytes) {
  const std::uint32_t pair[] = {unset, unset};
  if (memmem(memory, bytes, pair, sizeof pair) != nullptr) misuse("unset memory reaches the host");
}

Space space_of(const void* memory, std::size_t bytes) {
  const Block* block = block_at(memory);
  if (block == nullptr) return Space::pageable;
  if (static_cast<const char*>(memory) + bytes > block->memory.get() + block->bytes)
    misuse("a range runs past its allocation");
  if (block->device == host) return Space::pinned;
  if (block->device != current_device) misuse("memory of another device");
  return Space::device;
}

void check_kernel_arguments([[maybe_unused]] std::span<const std::byte> arguments) {
#ifdef __SANITIZE_ADDRESS__
  const std::scoped_lock held(lock);
  for (std::size_t k = 0; k + sizeof(void*) <= arguments.size(); k += sizeof(void*)) {
    void* word = nullptr;
    std::memcpy(static_cast<void*>(&word), &arguments[k], sizeof word);
    const auto upper = reinterpret_cast<std::uintptr_t>(word) >> 40U;
    if (upper < 0x50 || upper > 0x7f || space_of(word, 0) == Space::device) continue;
    void* start = nullptr;
    std::size_t size = 0;
    const std::string_view kind = __asan_locate_address(word, nullptr, 0, &start, &size);
    if (kind == "heap" || kind == "stack" || kind == "global")
      misuse("a kernel is given host memory");
  }
#endif
}

void guard_device_memory(bool guarded) {
  for (const auto& [start, block] : blocks) {
    if (block.device != host && guarded) ASAN_POISON_MEMORY_REGION(start, block.bytes);
    if (block.device != host && !guarded) ASAN_UNPOISON_MEMORY_REGION(start, block.bytes);
  }
}

}  // namespace standin

using namespace standin;

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call([&] {
    *total = machine().gpus[current_device].memory;
    *free = free_bytes();
    return cudaSuccess;
  });
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return allocate(memory, bytes, current_device);
}
cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  return allocate(memory, bytes, host);
}
cudaError_t cudaFree(void* memory) { return release(memory, false); }
cudaError_t cudaFreeHost(void* memory) { return release(memory, true); }
