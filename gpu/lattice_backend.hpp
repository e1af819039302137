// What a Stepper asks of a processor, done on one stream of one GPU.
#pragma once

#include <map>

#include "core/assert.hpp"
#include "core/subdomain/snapshot.hpp"
#include "gpu/reactions.hpp"
#include "gpu/short_links.hpp"
#include "gpu/stream_collide.hpp"
#include "gpu/vectors_backend.hpp"
#include "numerics/lbm/edge.hpp"

namespace poreweave::gpu {

class Backend : public VectorsBackend {
 public:
  using VectorsBackend::VectorsBackend;

  static constexpr int lanes = 1;
  static constexpr bool queues = true;
  static constexpr bool blocks_in_time = false;
  struct TemporalBlocking {};
  template <class Real>
  using Reactions = gpu::Reactions<Real>;
  using Frame = Array<double>;

  template <class Real>
  static std::size_t group() {
    return std::size_t{1} << group_shift;
  }

  Frame frame(std::size_t count) { return unset_array<double>(count); }

  const double* stage(Frame& frame, std::span<const double> values) {
    PW_ASSERT(values.size() <= frame.size());
    write(values, frame.data());
    return frame.data();
  }

  template <class T, class Fill>
  void fill(Array<T>& array, const Fill& function) {
    if (allocator().exhausted()) return;
    std::vector<T> values(array.size());
    function(std::span(values));
    write(std::span<const T>(values), array.data());
  }
  /// Nodes with open faces come first, so that a warp takes one branch.
  Array<BoundaryNode> boundary_list(std::vector<BoundaryNode> nodes) {
    std::ranges::stable_partition(nodes, [](const BoundaryNode& node) { return node.faces > 0; });
    return array_of(nodes);
  }
  Array<std::byte> runs_of(const LinkTable& table, const Stencil& stencil) {
    return array_of(short_links(table, stencil));
  }

  template <class View>
  void stream_collide(StencilName stencil, const View& lattice, std::size_t first,
                      std::size_t last) {
    PW_ASSERT(first <= last);
    enqueue_stream_collide(stream(), stencil, lattice, first, last);
  }
  template <class Real>
  void evaluate(const ProgramView& program, Real* out) {
    for_each(program.points, EvaluatePass<Real>{program, out});
  }

  /// The field gets an array of its own, in which it waits for whoever wants it. If there is no
  /// room for one, it comes down at once through the `frame`.
  template <class MakePass>
  Snapshot collect(Frame& frame, std::size_t count, const MakePass& make_pass) {
    PW_ASSERT(count <= frame.size());
    MemoryCache::Block own = allocator().device_if_free(frame.bytes());
    for_each(count, make_pass(own ? static_cast<double*>(own.get()) : frame.data()));
    if (!own) {
      std::vector<double> values(count);
      read(frame.data(), std::span(values));
      return snapshot_of(std::move(values));
    }
    return [count, fetch = download_of(std::move(own))] {
      std::vector<double> values(count);
      fetch(std::as_writable_bytes(std::span(values)));
      return values;
    };
  }

  /// Copies the bytes on the device, for a later download. The result is empty if there is no room
  /// for a copy.
  Download set_aside(const std::byte* values, std::size_t bytes) {
    if (!lease().has_room_to_spare()) return {};
    MemoryCache::Block own = allocator().device_if_free(bytes);
    if (!own) return {};
    stream().copy(own.get(), values, bytes, cudaMemcpyDeviceToDevice);
    return download_of(std::move(own));
  }

  template <class T>
  void copy(const Array<T>& from, Array<T>& to) {
    PW_ASSERT(from.size() >= to.size());
    stream().copy(to.data(), from.data(), to.bytes(), cudaMemcpyDeviceToDevice);
  }
  template <class T>
  void to_device(const Buffer<T>& buffer) {
    buffer.send(stream());
  }
  template <class T>
  void to_host(const Buffer<T>& buffer) {
    buffer.fetch(stream());
  }

  /// A graph takes longer to build than its work does to launch, so it must be used many times.
  /// Older drivers are said to take 64 kB of the device's memory for each of its nodes.
  template <class Work>
  void record(int key, const Work& work) {
    constexpr std::size_t node_bytes = 64U << 10U;
    constexpr std::size_t most_nodes = 8192;
    if (!lease().may_record() || graphs_.contains(key)) return;
    const std::size_t room = std::min(most_nodes, allocator().spare_bytes() / 8 / node_bytes);
    graphs_[key] = stream().capture(static_cast<long>(room), work);
  }
  template <class Work>
  void replay(int key, const Work& work) {
    const auto found = graphs_.find(key);
    found != graphs_.end() && found->second ? stream().launch(found->second) : work();
  }
  void forget_recordings() { graphs_.clear(); }
  void mark() {
    if (!mark_) mark_ = stream().make_event(false);
    stream().mark(mark_);
  }
  void wait_for_mark() {
    PW_ASSERT(mark_ != nullptr);
    stream().wait_for(mark_);
  }
  void wait() { stream().wait(); }
  void drain() noexcept { stream().drain(); }

 private:
  /// The Download owns the block and shares the workspace, so it may outlive the back end.
  Download download_of(MemoryCache::Block block) {
    struct Held {
      std::shared_ptr<Workspace> workspace;
      MemoryCache::Block block;  // goes back to the workspace, so it ends first
    };
    lease().workspace()->hand_over();
    const auto held = std::make_shared<Held>(Held{lease().workspace(), std::move(block)});
    return [held](std::span<std::byte> to) { held->workspace->download(held->block.get(), to); };
  }

  Event mark_;
  std::map<int, Graph> graphs_;
};

}  // namespace poreweave::gpu
