// Owners of the CUDA runtime's resources. Every call is checked, except those that only free.
#pragma once

#include <cuda_runtime.h>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "core/error.hpp"
#include "core/parallel/time_split.hpp"

namespace poreweave::gpu {

inline std::string describe(cudaError_t status) {
  return std::string(cudaGetErrorString(status)) + " (" + cudaGetErrorName(status) + ")";
}

/// Every call's status goes through this. The runtime keeps an error until it is asked for, and
/// Thrust would take it for its own.
inline bool succeeds(cudaError_t status) {
  if (status != cudaSuccess) (void)cudaGetLastError();
  return status == cudaSuccess;
}

/// `action` completes "cannot ...".
inline void check(cudaError_t status, const char* action) {
  if (!succeeds(status))
    throw DeviceError(std::string("CUDA cannot ") + action + ": " + describe(status));
}

/// As `check`, but gives false if memory has run out.
inline bool finds_memory(cudaError_t status, const char* action) {
  if (status != cudaErrorMemoryAllocation) check(status, action);
  return succeeds(status);
}

/// A thread's device is 0 until it selects one, and any other call would make a context there.
inline void select(int device) { check(cudaSetDevice(device), "select the device"); }

template <auto Free>
struct Release {
  int device = 0;

  template <class T>
  void operator()(T* handle) const {
    const WorkOf waiting(Worker::device);
    succeeds(cudaSetDevice(device));
    succeeds(Free(handle));
  }
};

template <class Handle, auto Free>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Release<Free>>;

using Event = Owned<cudaEvent_t, cudaEventDestroy>;
using Graph = Owned<cudaGraphExec_t, cudaGraphExecDestroy>;

/// A queue of work on one device. It never waits for the default stream.
class Stream {
 public:
  explicit Stream(int device) : device_(device) {
    select(device);
    cudaStream_t created = nullptr;
    check(cudaStreamCreateWithFlags(&created, cudaStreamNonBlocking), "create a stream");
    stream_ = {created, {device}};
  }

  [[nodiscard]] int device() const { return device_; }

  /// Calls `work(stream)`, which enqueues one operation.
  template <class Work>
  void enqueue(const Work& work) const {
    if (room_ && --*room_ < 0) return;  // the graph will be dropped
    const WorkOf launching(Worker::device);
    work(get());
  }

  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
    if (bytes == 0) return;
    enqueue(
        [&](cudaStream_t on) { check(cudaMemcpyAsync(to, from, bytes, kind, on), "copy memory"); });
  }
  void zero(void* memory, std::size_t bytes) const {
    if (bytes == 0) return;
    enqueue([&](cudaStream_t on) { check(cudaMemsetAsync(memory, 0, bytes, on), "clear memory"); });
  }
  void wait() const {
    const WorkOf waiting(Worker::device);
    check(cudaStreamSynchronize(get()), "finish its work");
  }
  /// For destructors: memory must outlive the work on it, whatever went wrong.
  void drain() const noexcept { Release<cudaStreamSynchronize>{device_}(stream_.get()); }

  /// A thread that waits for one that `sleeps` leaves its core to the meshes, but wakes late.
  [[nodiscard]] Event make_event(bool sleeps = true) const {
    select(device_);
    cudaEvent_t created = nullptr;
    unsigned flags = cudaEventDisableTiming;
    if (sleeps) flags |= cudaEventBlockingSync;
    check(cudaEventCreateWithFlags(&created, flags), "create an event");
    return {created, {device_}};
  }
  void mark(const Event& event) const {
    check(cudaEventRecord(event.get(), get()), "record an event");
  }
  void follow(const Event& event) const {
    check(cudaStreamWaitEvent(get(), event.get(), 0), "order two streams");
  }
  void wait_for(const Event& event) const {
    const WorkOf waiting(Worker::device);
    select(device_);
    check(cudaEventSynchronize(event.get()), "finish its work");
  }

  /// What `work` enqueues, not run but ready to launch. Null if that is more than `most_nodes`
  /// operations, or if the driver cannot build it.
  template <class Work>
  [[nodiscard]] Graph capture(long most_nodes, const Work& work) const {
    const WorkOf recording(Worker::device);
    check(cudaStreamBeginCapture(get(), cudaStreamCaptureModeThreadLocal), "begin a graph");
    room_ = most_nodes;
    cudaGraph_t recorded = nullptr;
    try {
      work();
    } catch (...) {
      room_.reset();
      if (succeeds(cudaStreamEndCapture(stream_.get(), &recorded)))
        succeeds(cudaGraphDestroy(recorded));
      throw;
    }
    const bool is_whole = std::exchange(room_, std::nullopt) >= 0;
    check(cudaStreamEndCapture(stream_.get(), &recorded), "end a graph");
    const Owned<cudaGraph_t, cudaGraphDestroy> source(recorded, {device_});
    cudaGraphExec_t ready = nullptr;
    if (!is_whole || !succeeds(cudaGraphInstantiateWithFlags(&ready, recorded, 0))) return {};
    Graph graph(ready, {device_});
    return succeeds(cudaGraphUpload(ready, get())) ? std::move(graph) : Graph();
  }
  void launch(const Graph& graph) const {
    const WorkOf launching(Worker::device);
    check(cudaGraphLaunch(graph.get(), get()), "launch a graph");
  }

 private:
  [[nodiscard]] cudaStream_t get() const {
    select(device_);
    return stream_.get();
  }

  int device_;
  Owned<cudaStream_t, cudaStreamDestroy> stream_;
  mutable std::optional<long> room_;  // for nodes, during a capture
};

}  // namespace poreweave::gpu
