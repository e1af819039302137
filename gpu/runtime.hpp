// Owners of the CUDA runtime's resources. Every call is checked, except those that only free.
#pragma once

#include <cuda_runtime.h>
#include <memory>
#include <string>

#include "core/error.hpp"

namespace poreweave::gpu {

inline std::string describe(cudaError_t status) {
  return std::string(cudaGetErrorString(status)) + " (" + cudaGetErrorName(status) + ")";
}

/// `action` completes "cannot ...".
inline void check(cudaError_t status, const char* action) {
  if (status != cudaSuccess)
    throw RunError(std::string("CUDA cannot ") + action + ": " + describe(status));
}

template <auto Free>
struct Release {
  template <class T>
  void operator()(T* handle) const {
    (void)Free(handle);
  }
};

template <class Handle, auto Free>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Release<Free>>;

using DeviceMemory = Owned<void*, cudaFree>;
using PinnedMemory = Owned<void*, cudaFreeHost>;
using Event = Owned<cudaEvent_t, cudaEventDestroy>;
using Graph = Owned<cudaGraphExec_t, cudaGraphExecDestroy>;

inline PinnedMemory allocate_pinned(std::size_t bytes) {
  void* memory = nullptr;
  if (bytes > 0) check(cudaMallocHost(&memory, bytes), "pin host memory");
  return PinnedMemory(memory);
}

/// A queue of work on one device. It never waits for the default stream.
class Stream {
 public:
  explicit Stream(int device) : device_(device) {
    select();
    cudaStream_t created = nullptr;
    check(cudaStreamCreateWithFlags(&created, cudaStreamNonBlocking), "create a stream");
    stream_.reset(created);
  }

  /// Makes its device the calling thread's, which launches and allocations need.
  void select() const { check(cudaSetDevice(device_), "select the device"); }

  [[nodiscard]] cudaStream_t get() const {
    select();
    return stream_.get();
  }

  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
    if (bytes > 0) check(cudaMemcpyAsync(to, from, bytes, kind, get()), "copy memory");
  }
  void zero(void* memory, std::size_t bytes) const {
    if (bytes > 0) check(cudaMemsetAsync(memory, 0, bytes, get()), "clear memory");
  }
  void wait() const { check(cudaStreamSynchronize(get()), "finish its work"); }
  /// For destructors: memory must outlive the work on it, whatever went wrong.
  void drain() const noexcept { (void)cudaStreamSynchronize(stream_.get()); }

  /// A thread that waits for one that `sleeps` leaves its core to the meshes, but wakes late.
  [[nodiscard]] Event make_event(bool sleeps = true) const {
    select();
    cudaEvent_t created = nullptr;
    unsigned flags = cudaEventDisableTiming;
    if (sleeps) flags |= cudaEventBlockingSync;
    check(cudaEventCreateWithFlags(&created, flags), "create an event");
    return Event(created);
  }
  void mark(const Event& event) const {
    check(cudaEventRecord(event.get(), get()), "record an event");
  }
  void follow(const Event& event) const {
    check(cudaStreamWaitEvent(get(), event.get(), 0), "order two streams");
  }

  /// What `work` enqueues, not run but ready to launch.
  template <class Work>
  [[nodiscard]] Graph capture(const Work& work) const {
    check(cudaStreamBeginCapture(get(), cudaStreamCaptureModeThreadLocal), "begin a graph");
    cudaGraph_t recorded = nullptr;
    try {
      work();
    } catch (...) {
      if (cudaStreamEndCapture(stream_.get(), &recorded) == cudaSuccess)
        (void)cudaGraphDestroy(recorded);
      throw;
    }
    check(cudaStreamEndCapture(stream_.get(), &recorded), "end a graph");
    const Owned<cudaGraph_t, cudaGraphDestroy> source(recorded);
    cudaGraphExec_t ready = nullptr;
    check(cudaGraphInstantiateWithFlags(&ready, recorded, 0), "build a graph");
    Graph graph(ready);
    check(cudaGraphUpload(ready, get()), "upload a graph");
    return graph;
  }
  void launch(const Graph& graph) const {
    check(cudaGraphLaunch(graph.get(), get()), "launch a graph");
  }

 private:
  int device_;
  Owned<cudaStream_t, cudaStreamDestroy> stream_;
};

}  // namespace poreweave::gpu
