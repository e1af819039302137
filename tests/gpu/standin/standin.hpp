// Controls the stand-in for the CUDA runtime, with which the device code runs on the CPU.
//
// Streams are queues that run only when the schedule says so. AddressSanitizer guards device memory
// while host code runs, and a pinned buffer while a copy into it is pending. A misuse ends the
// process. The stand-in says nothing of speed, or of races inside a kernel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace standin {

enum class Schedule : std::uint8_t {
  own_first,     // a wait runs only what it must: shows a wait that is missing
  others_first,  // a wait runs all other streams first: shows a write that comes too early
  eager          // work runs as it is enqueued: shows a result that is read too late
};

struct Gpu {
  std::size_t memory = std::size_t{1} << 30U;
  bool has_code = true;
};

struct Machine {
  Schedule schedule = Schedule::own_first;
  std::vector<Gpu> gpus{{}};
  bool has_driver = true;
  long failing_call = -1;  // this call and all after it fail, as after a real device error
  bool drops_stream_waits = false;
  bool drops_event_waits = false;
};

struct Counts {
  long calls = 0;
  long allocations = 0;
  long graph_launches = 0;
  long loose_kernels = 0;  // launched outside any graph
  long pageable_copies = 0;
  std::size_t bus_bytes = 0;
};

/// All resources must have been freed.
void reset(Machine with = {});
Machine& machine();
/// Since the last time that they were taken.
Counts take_counts();
std::size_t pending_operations();
std::size_t bytes_in_use(int device);

}  // namespace standin
