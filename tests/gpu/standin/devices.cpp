// Devices, their contexts, and errors.
#include <cstdio>
#include <cstdlib>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <thread>
#include <unistd.h>
#include <utility>

#include "tests/gpu/standin/state.hpp"

namespace standin {
namespace {

struct Process {
  std::map<int, Context> contexts;
  std::thread::id counted = std::this_thread::get_id();
};

Process& process() {
  static Process only;
  return only;
}

std::size_t resident_threads(int device) {
  return std::size_t{multiprocessor_threads} * machine().gpus[device].multiprocessors;
}

}  // namespace

void misuse(const char* what) {
  (void)std::fprintf(stderr, "CUDA misuse: %s\n", what);
  std::_Exit(1);
}

Machine& machine() {
  static Machine only;
  return only;
}

void reset(Machine with) {
  if (holds_memory()) misuse("memory was not freed");
  machine() = std::move(with);
  process() = {};
  current_device = 0;
  last_error = cudaSuccess;
  counts() = {};
}

Counts& counts() {
  static Counts only;
  return only;
}

Counts& own_counts() {
  static Counts dropped;
  return std::this_thread::get_id() == process().counted ? counts() : dropped;
}

Counts take_counts() {
  const std::scoped_lock held(lock);
  return std::exchange(counts(), {});
}

Context* context_of(int device) {
  const auto found = process().contexts.find(device);
  return found != process().contexts.end() ? &found->second : nullptr;
}

bool has_context(int device) { return context_of(device) != nullptr; }

cudaError_t make_context() {
  if (has_context(current_device)) return cudaSuccess;
  if (machine().gpus.at(current_device).is_taken) return cudaErrorDevicesUnavailable;
  if (const std::string& folder = machine().exclusive_folder; !folder.empty()) {
    const std::string name = folder + "/gpu" + std::to_string(current_device);
    const int file = open(name.c_str(), O_CREAT | O_RDWR, 0600);  // locked until the process ends
    if (flock(file, LOCK_EX | LOCK_NB) != 0) {
      close(file);
      return cudaErrorDevicesUnavailable;
    }
  }
  process().contexts[current_device];
  return cudaSuccess;
}

std::size_t bytes_in_use(int device) {
  const std::scoped_lock held(lock);
  const Context* context = context_of(device);
  if (context == nullptr) return 0;
  return allocated_bytes(device) + context->graph_bytes +
         (context->stack - default_stack) * resident_threads(device);
}

std::size_t free_bytes() {
  return machine().gpus[current_device].memory - bytes_in_use(current_device);
}

cudaError_t grow_stack(std::size_t bytes) {
  std::size_t& stack = context_of(current_device)->stack;
  if (bytes <= stack) return cudaSuccess;
  if ((bytes - stack) * resident_threads(current_device) > free_bytes())
    return cudaErrorMemoryAllocation;
  stack = bytes;
  return cudaSuccess;
}

std::size_t stack_of(const std::string& kernel) {
  return kernel.find("react_in_general") != std::string::npos ? machine().chemistry_stack : 0;
}

const std::string& symbol_of(const void* kernel) {
  static std::map<const void*, std::string> known;
  const std::scoped_lock held(lock);
  std::string& symbol = known[kernel];
  if (Dl_info found{}; symbol.empty()) {
    if (dladdr(kernel, &found) == 0 || found.dli_sname == nullptr) misuse("a kernel has no symbol");
    symbol = found.dli_sname;
  }
  return symbol;
}

cudaError_t get_attributes(cudaFuncAttributes* attributes, const void* kernel) {
  return call([&] {
    attributes->localSizeBytes = stack_of(symbol_of(kernel));
    return machine().gpus[current_device].has_code ? cudaSuccess : cudaErrorNoKernelImageForDevice;
  });
}

}  // namespace standin

using namespace standin;

const char* cudaGetErrorString(cudaError_t /*status*/) { return "the stand-in says no"; }

const char* cudaGetErrorName(cudaError_t status) {
  switch (status) {
    case cudaErrorMemoryAllocation: return "cudaErrorMemoryAllocation";
    case cudaErrorDevicesUnavailable: return "cudaErrorDevicesUnavailable";
    case cudaErrorNoDevice: return "cudaErrorNoDevice";
    case cudaErrorNoKernelImageForDevice: return "cudaErrorNoKernelImageForDevice";
    default: return "cudaErrorUnknown";
  }
}

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = machine().has_driver ? CUDART_VERSION : 0;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call_without_context([&] {
    if (!machine().has_driver) return cudaErrorInsufficientDriver;
    *count = static_cast<int>(machine().gpus.size());
    return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call_without_context([&] {
    const Gpu& gpu = machine().gpus.at(device);
    *properties = {"stand-in", 7, 5, gpu.memory, gpu.multiprocessors, multiprocessor_threads};
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call_without_context([&] {
    if (device < 0 || device >= std::ssize(machine().gpus)) return cudaErrorInvalidValue;
    current_device = device;
    return make_context();
  });
}

cudaError_t cudaDeviceGetLimit(std::size_t* value, cudaLimit /*stack_size*/) {
  return call([&] {
    *value = context_of(current_device)->stack;
    return cudaSuccess;
  });
}

cudaError_t cudaDeviceSetLimit(cudaLimit /*stack_size*/, std::size_t value) {
  return call([&] {
    if (value < context_of(current_device)->stack) misuse("another kernel's stack is given up");
    finish_all_streams();
    return grow_stack(value);
  });
}
