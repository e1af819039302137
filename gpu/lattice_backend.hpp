// What a Stepper asks of a processor, done on one stream of one GPU.
#pragma once

#include <future>
#include <map>

#include "core/expression/program.hpp"
#include "core/subdomain/snapshot.hpp"
#include "gpu/algorithms.hpp"
#include "gpu/devices.hpp"
#include "gpu/passes.hpp"
#include "gpu/stream_collide.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave::gpu {

class Backend {
 public:
  template <class T>
  using Array = gpu::Array<T>;
  template <class T>
  using Buffer = gpu::Buffer<T>;

  static constexpr int lanes = 1;
  static constexpr bool queues = true;
  static constexpr bool blocks_in_time = false;
  struct TemporalBlocking {};

  /// Where a field waits for its copy to the host, which has a stream of its own.
  struct Frame {
    Buffer<double> buffer;
    Event gathered;
    Event copied;
    std::shared_future<std::vector<double>> values;  // last, so that its thread ends first
  };

  /// No reduction has more than `most_terms`.
  Backend(Device device, std::size_t most_terms)
      : device_(std::move(device)),
        stream_(device_.number),
        frame_stream_(device_.number),
        mark_(stream_.make_event(false)),
        allocator_(stream_),
        scratch_(array<Totals>(reduction_scratch(most_terms) + 1)) {}

  template <class Real>
  static std::size_t group() {
    return std::size_t{1} << group_shift;
  }

  template <class T>
  Array<T> array(std::size_t size) {
    return allocator_.array<T>(size);
  }
  template <class T>
  Buffer<T> buffer(std::size_t size) {
    return allocator_.buffer<T>(size);
  }
  Frame frame(std::size_t count) {
    return {buffer<double>(count), stream_.make_event(), stream_.make_event(), {}};
  }

  template <class T>
  void write(std::span<const T> values, T* to) {
    if (allocator_.exhausted()) return;
    stream_.copy(to, values.data(), values.size_bytes(), cudaMemcpyHostToDevice);
    stream_.wait();
  }
  template <class T>
  void read(const T* from, std::span<T> values) {
    stream_.copy(values.data(), from, values.size_bytes(), cudaMemcpyDeviceToHost);
    stream_.wait();
  }
  template <class T>
  Array<T> array_of(const std::vector<T>& values) {
    Array<T> result = array<T>(values.size());
    write(std::span(values), result.data());
    return result;
  }
  template <class T, class Fill>
  Array<T> array_from(std::size_t size, const Fill& fill) {
    Array<T> result = array<T>(size);
    if (allocator_.exhausted()) return result;
    std::vector<T> values(size);
    fill(std::span(values));
    write(std::span<const T>(values), result.data());
    return result;
  }
  Array<BoundaryNode> boundary_list(const std::vector<BoundaryNode>& nodes) {
    const Array<BoundaryNode> mixed = array_of(nodes);
    Array<BoundaryNode> grouped = array<BoundaryNode>(nodes.size());
    if (!allocator_.exhausted()) group_by_kind(stream_, mixed, grouped);
    return grouped;
  }

  /// A warp's loads coalesce by themselves.
  static Array<std::byte> runs_of(const LinkTable& /*table*/, const Stencil& /*stencil*/) {
    return {};
  }

  /// After the last allocation.
  void require_memory() const;

  template <class View>
  void stream_collide(StencilName stencil, const View& lattice, std::size_t first,
                      std::size_t last) {
    enqueue_stream_collide(stream_, stencil, lattice, first, last);
  }
  template <class Pass>
  void for_each(std::size_t count, const Pass& pass, std::size_t /*threaded_from*/ = 0) {
    gpu::for_each(stream_, count, pass);
  }
  template <class Real>
  void evaluate(const ProgramView& program, Real* out) {
    for_each(program.points, EvaluatePass<Real>{program, out});
  }
  template <class Term>
  void reduce(std::size_t count, const Term& term, Totals* out) {
    gpu::reduce(stream_, count, term, scratch_.data(), out);
  }

  /// Waits.
  template <class Term>
  double sum(std::size_t count, const Term& term) {
    if (count == 0) return 0;
    reduce(count, SumOf<Term>{term}, scratch_.data() + scratch_.size() - 1);
    Totals totals;
    read(scratch_.data() + scratch_.size() - 1, std::span(&totals, 1));
    return totals.mass;
  }

  template <class MakePass>
  Snapshot collect(Frame& frame, std::size_t count, const MakePass& make_pass) {
    if (frame.values.valid()) frame.values.wait();  // the buffers are free again
    for_each(count, make_pass(frame.buffer.device()));
    stream_.mark(frame.gathered);
    frame_stream_.follow(frame.gathered);
    frame.buffer.fetch(frame_stream_);
    frame_stream_.mark(frame.copied);
    frame.values = std::async(std::launch::async, [this, &frame, count] {
      frame_stream_.select();
      check(cudaEventSynchronize(frame.copied.get()), "copy a field to the host");
      return std::vector<double>(frame.buffer.host(), frame.buffer.host() + count);
    });
    return [values = frame.values] { return values.get(); };
  }

  template <class T>
  void copy(const Array<T>& from, Array<T>& to) {
    stream_.copy(to.data(), from.data(), to.bytes(), cudaMemcpyDeviceToDevice);
  }
  void zero(double* values, std::size_t count) { stream_.zero(values, count * sizeof(double)); }
  template <class T>
  void to_device(const Buffer<T>& buffer) {
    buffer.send(stream_);
  }
  template <class T>
  void to_host(const Buffer<T>& buffer) {
    buffer.fetch(stream_);
  }

  template <class Work>
  void record(int key, const Work& work) {
    graphs_[key] = stream_.capture(work);
  }
  template <class Work>
  void replay(int key, const Work& work) {
    const auto graph = graphs_.find(key);
    graph != graphs_.end() ? stream_.launch(graph->second) : work();
  }
  void mark() { stream_.mark(mark_); }
  void wait_for_mark() { check(cudaEventSynchronize(mark_.get()), "pack a halo"); }
  void wait() { stream_.wait(); }
  void drain() noexcept {
    stream_.drain();
    frame_stream_.drain();
  }

 private:
  Device device_;
  Stream stream_;
  Stream frame_stream_;
  Event mark_;
  Allocator allocator_;
  Array<Totals> scratch_;  // the last is for `sum`
  std::map<int, Graph> graphs_;
};

}  // namespace poreweave::gpu
