#include <cstring>
#include <map>
#include <memory>
#include <sanitizer/asan_interface.h>
#include <string_view>

#include "tests/gpu/standin/state.hpp"

namespace standin {
namespace {

constexpr int host = -1;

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
    if (device != host && bytes_in_use(device) + bytes > machine().gpus[device].memory)
      return cudaErrorMemoryAllocation;
    ++counts.allocations;
    Block block{std::make_unique<char[]>(bytes), bytes, device};
    char* start = block.memory.get();
    std::memset(start, 0xff, bytes);  // NaN in any precision
    if (device != host) __asan_poison_memory_region(start, bytes);
    blocks.emplace(start, std::move(block));
    *memory = start;
    return cudaSuccess;
  });
}

cudaError_t release(void* memory, bool on_host) {
  const std::scoped_lock held(lock);
  finish_all_streams();  // as the real calls do
  const auto found = blocks.find(static_cast<const char*>(memory));
  if (found == blocks.end() || (found->second.device == host) != on_host) misuse("a wrong free");
  blocks.erase(found);
  return cudaSuccess;
}

}  // namespace

bool holds_memory() { return !blocks.empty(); }

std::size_t bytes_in_use(int device) {
  std::size_t sum = 0;
  for (const auto& [start, block] : blocks) sum += block.device == device ? block.bytes : 0;
  return sum;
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

void check_kernel_arguments(std::span<const std::byte> arguments) {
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
}

void guard_device_memory(bool guarded) {
  for (const auto& [start, block] : blocks) {
    if (block.device != host)
      (guarded ? __asan_poison_memory_region : __asan_unpoison_memory_region)(start, block.bytes);
  }
}

}  // namespace standin

using namespace standin;

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  return call([&] {
    *total = machine().gpus[current_device].memory;
    *free = *total - bytes_in_use(current_device);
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
