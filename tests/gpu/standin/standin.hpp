// Controls the stand-in for the CUDA runtime, with which the device code runs on the CPU.
//
// Streams are queues that run only when the schedule says so. In one build
// AddressSanitizer guards device memory while host code runs, and a pinned buffer while a copy into
// it is pending. A misuse ends the process. The stand-in says nothing of speed, or of races inside
// a kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace standin {

enum class Schedule : std::uint8_t {
  own_first,     // a wait runs only what it must: shows a wait that is missing
  others_first,  // a wait runs all other streams first: shows a write that comes too early
  eager          // work runs as it is enqueued: shows a result that is read too late
};

struct Gpu {
  std::size_t memory = std::size_t{8} << 30U;
  bool has_code = true;
  bool is_taken = false;  // by another process, in exclusive mode
  int multiprocessors = 1;
};

inline constexpr int multiprocessor_threads = 1024;
inline constexpr std::size_t default_stack = 1024;           // bytes a thread, in a new context
inline constexpr std::size_t graph_node_bytes = 64U << 10U;  // as older drivers are said to take

struct Launch {
  std::string kernel;  // its symbol
  std::size_t count = 0;
  std::size_t threads = 0;
  std::span<const std::byte> arguments;
};

struct Machine {
  Schedule schedule = Schedule::own_first;
  std::vector<Gpu> gpus{{}};
  bool has_driver = true;
  /// If given, each GPU takes one process, which locks a file in this folder.
  std::string exclusive_folder;
  /// Of the general kernels of the reactions: g++ cannot tell what nvcc would make it.
  std::size_t chemistry_stack = 0;
  std::size_t pinnable_bytes = SIZE_MAX;
  bool builds_graphs = true;
  long failing_call = -1;  // this call and all after it fail, as after a real device error
  bool drops_stream_waits = false;
  bool drops_event_waits = false;
  /// Runs each kernel, if given. Device memory may be read meanwhile.
  std::function<void(const Launch&, const std::function<void()>& run)> runner;
};

struct Counts {
  long calls = 0;
  long allocations = 0;  // on the device, or pinned
  long graphs_built = 0;
  std::size_t largest_graph = 0;  // nodes
  long graph_launches = 0;
  long loose_kernels = 0;  // launched outside any graph
  long waits = 0;
  long pageable_copies = 0;
  std::size_t bytes_up = 0;
  std::size_t bytes_down = 0;
  std::size_t zeroed_bytes = 0;
  // The above are of the thread that last called `reset`, and these of all.
  std::size_t bytes_down_by_others = 0;
  std::size_t pageable_bytes_down = 0;
  std::map<std::string, long> kernels;  // that have run, by symbol
};

/// All resources must have been freed.
void reset(Machine with = {});
Machine& machine();
/// Since the last time that they were taken.
Counts take_counts();
std::size_t pending_operations();
bool has_context(int device);
/// With the threads' stacks and the graphs.
std::size_t bytes_in_use(int device);
std::size_t pinned_bytes();
std::vector<std::span<const char>> device_memory();

}  // namespace standin
