// Streams, events and graphs.
#include <algorithm>
#include <cstring>
#include <deque>
#include <memory>
#include <sanitizer/asan_interface.h>
#include <set>

#include "tests/gpu/standin/state.hpp"

using namespace standin;

namespace {

using Work = std::function<void()>;
/// Called when it is launched, to see the host's side as it is then; gives the work for later.
using Operation = std::function<Work()>;

/// The point that a stream has reached once `done` of its operations have run.
struct Mark {
  cudaStream_t stream = nullptr;
  std::size_t done = 0;
};

std::set<cudaStream_t> streams;

}  // namespace

struct StandinGraph {
  std::vector<Operation> operations;
  int device = current_device;
};

struct StandinStream {
  int device = current_device;
  std::deque<Work> queue;
  std::size_t done = 0;
  std::unique_ptr<StandinGraph> capture;

  Mark end() { return {this, done + queue.size()}; }
};

struct StandinEvent {
  int device = current_device;
  Mark mark;
};

namespace {

void run_to(const Mark& mark) {
  while (streams.contains(mark.stream) && mark.stream->done < mark.done) {
    const Work work = mark.stream->queue.front();
    work();  // a wait that it holds can only be for earlier work, so this cannot come back to it
    mark.stream->queue.pop_front();
    ++mark.stream->done;
  }
}

void wait_for(const Mark& mark) {
  if (capturing) misuse("a wait during a capture");
  guard_device_memory(false);
  for (cudaStream_t other : streams) {
    if (other != mark.stream && machine().schedule == Schedule::others_first) run_to(other->end());
  }
  run_to(mark);
  guard_device_memory(true);
}

cudaError_t enqueue(cudaStream_t stream, const std::vector<Operation>& operations) {
  if (!streams.contains(stream)) misuse("work on the default stream, or on a destroyed one");
  if (stream->device != current_device) misuse("work on a stream of another device");
  for (const Operation& operation : operations) {
    if (stream->capture) {
      stream->capture->operations.push_back(operation);
    } else {
      stream->queue.push_back(operation());
    }
  }
  if (machine().schedule == Schedule::eager && !stream->capture) wait_for(stream->end());
  return cudaSuccess;
}

cudaError_t enqueue_work(cudaStream_t stream, Work work) {
  return enqueue(stream, {[work = std::move(work)] { return work; }});
}

Work upload(void* to, const void* from, std::size_t bytes, bool pinned) {
  own_counts().bytes_up += bytes;
  const auto* first = static_cast<const char*>(from);
  return [=, then = std::vector(first, first + bytes)] {
    if (pinned && std::memcmp(from, then.data(), bytes) != 0)
      misuse("a pinned buffer changed while its copy was pending");
    std::memcpy(to, then.data(), bytes);
  };
}

Work download(void* to, const void* from, std::size_t bytes) {
  (&own_counts() == &counts() ? counts().bytes_down : counts().bytes_down_by_others) += bytes;
  ASAN_POISON_MEMORY_REGION(to, bytes);
  return [=] {
    ASAN_UNPOISON_MEMORY_REGION(to, bytes);
    check_is_set(from, bytes);
    std::memcpy(to, from, bytes);
  };
}

template <class Handle>
cudaError_t create(Handle** handle, Handle value = {}) {
  return call([&] {
    *handle = new Handle(std::move(value));
    return cudaSuccess;
  });
}

template <class Handle>
cudaError_t destroy(Handle* handle) {
  const std::scoped_lock held(lock);
  (void)make_context();
  delete handle;
  return cudaSuccess;
}

}  // namespace

void standin::finish_all_streams() {
  for (cudaStream_t stream : streams) {
    if (!stream->queue.empty()) wait_for(stream->end());
  }
}

std::size_t standin::pending_operations() {
  const std::scoped_lock held(lock);
  std::size_t sum = 0;
  for (cudaStream_t stream : streams) sum += stream->queue.size();
  return sum;
}

cudaError_t standin::launch(cudaStream_t stream, const std::string& symbol, std::size_t count,
                            std::size_t threads, std::span<const std::byte> arguments,
                            Work kernel) {
  return call([&] {
    if (const cudaError_t status = grow_stack(stack_of(symbol)); status != cudaSuccess)
      return status;
    own_counts().loose_kernels += capturing ? 0 : 1;
    const auto kept = std::make_shared<std::vector<std::byte>>(arguments.begin(), arguments.end());
    return enqueue_work(stream, [=, &symbol, kernel = std::move(kernel)] {
      ++counts().kernels[symbol];
      machine().runner ? machine().runner({symbol, count, threads, *kept}, kernel) : kernel();
    });
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return call([&] {
    const Space source = space_of(from, bytes);
    const Space target = space_of(to, bytes);
    if ((source == Space::device) == (kind == cudaMemcpyHostToDevice) ||
        (target == Space::device) == (kind == cudaMemcpyDeviceToHost))
      misuse("a copy's kind does not fit its addresses");
    if (source == Space::pageable || target == Space::pageable) {
      if (capturing) misuse("pageable memory in a graph");
      ++own_counts().pageable_copies;
      if (target == Space::pageable) counts().pageable_bytes_down += bytes;
    }
    return enqueue(stream, {[=]() -> Work {
                     if (kind == cudaMemcpyHostToDevice)
                       return upload(to, from, bytes, source == Space::pinned);
                     if (kind == cudaMemcpyDeviceToHost) return download(to, from, bytes);
                     return [=] { std::memcpy(to, from, bytes); };
                   }});
  });
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  return call([&] {
    if (space_of(memory, bytes) != Space::device) misuse("a memset of host memory");
    own_counts().zeroed_bytes += bytes;
    return enqueue_work(stream, [=] { std::memset(memory, value, bytes); });
  });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  const std::scoped_lock held(lock);
  const cudaError_t status = create(stream);
  if (status == cudaSuccess) streams.insert(*stream);
  return status;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const std::scoped_lock held(lock);
  wait_for(stream->end());
  streams.erase(stream);
  return destroy(stream);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return call([&] {
    ++own_counts().waits;
    if (!machine().drops_stream_waits) wait_for(stream->end());
    return cudaSuccess;
  });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return call([&] {
    if (machine().drops_event_waits) return cudaSuccess;
    return enqueue_work(stream, [mark = event->mark] { run_to(mark); });
  });
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return create(event);
}
cudaError_t cudaEventDestroy(cudaEvent_t event) { return destroy(event); }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return call([&] {
    if (event->device != stream->device) misuse("an event on a stream of another device");
    event->mark = stream->end();
    return cudaSuccess;
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return call([&] {
    ++own_counts().waits;
    wait_for(event->mark);
    return cudaSuccess;
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  return call([&] {
    stream->capture = std::make_unique<StandinGraph>();
    capturing = true;
    return cudaSuccess;
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  const std::unique_ptr<StandinGraph> captured = std::move(stream->capture);
  capturing = false;
  return captured ? create(graph, std::move(*captured)) : cudaErrorInvalidValue;
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* ready, cudaGraph_t graph,
                                          unsigned long long /*flags*/) {
  return call([&] {
    const std::size_t nodes = graph->operations.size();
    counts().largest_graph = std::max(counts().largest_graph, nodes);
    if (!machine().builds_graphs || nodes * graph_node_bytes > free_bytes())
      return cudaErrorMemoryAllocation;
    ++own_counts().graphs_built;
    context_of(current_device)->graph_bytes += nodes * graph_node_bytes;
    *ready = new StandinGraph(*graph);
    return cudaSuccess;
  });
}

cudaError_t cudaGraphUpload(cudaGraphExec_t /*graph*/, cudaStream_t stream) {
  return call([&] { return enqueue(stream, {}); });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graph, cudaStream_t stream) {
  return call([&] {
    ++own_counts().graph_launches;
    return enqueue(stream, graph->operations);
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return destroy(graph); }
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graph) {
  const std::scoped_lock held(lock);
  context_of(graph->device)->graph_bytes -= graph->operations.size() * graph_node_bytes;
  return destroy(graph);
}
