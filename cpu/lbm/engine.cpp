#include "cpu/lbm/engine.hpp"

#include <algorithm>

#include "core/parallel/parallel.hpp"
#include "cpu/lbm/runs.hpp"
#include "cpu/lbm/temporal_blocking.hpp"
#include "numerics/backend/host_backend.hpp"
#include "numerics/lbm/flow/stepper.hpp"
#include "numerics/lbm/transport/stepper.hpp"

namespace poreweave::cpu {
namespace {

/// The CPU's back end for a Stepper. It queues nothing: each call has finished when it returns.
class Backend : public HostBackend {
 public:
  template <class T>
  using Buffer = HostArray<T>;

  static constexpr int lanes = cpu_lanes;
  static constexpr bool queues = false;
  static constexpr bool blocks_in_time = true;
  using TemporalBlocking = cpu::TemporalBlocking;

  explicit Backend(const Kernels& kernels) : kernels_(kernels) {}

  [[nodiscard]] const Kernels& kernels() const { return kernels_; }

  template <class Real>
  [[nodiscard]] std::size_t group() const {
    return kernels_.vector_bytes / sizeof(Real);
  }

  template <class T>
  static Buffer<T> buffer(std::size_t size) {
    return Array<T>(size);
  }
  /// Entries that `function` does not write keep their initial zero.
  template <class T, class Fill>
  static void fill(Array<T>& array, const Fill& function) {
    function(std::span(array.data(), array.size()));
  }
  static Array<BoundaryNode> boundary_list(const std::vector<BoundaryNode>& nodes) {
    return array_of(nodes);
  }
  [[nodiscard]] Array<std::byte> runs_of(const LinkTable& table, const Stencil& stencil) const {
    return array_of(kernels_.vector_bytes == masked_vector_bytes ? run_table(table, stencil)
                                                                 : std::vector<std::byte>{});
  }

  /// `from` starts a chunk.
  template <class View>
  void stream_collide(StencilName stencil, const View& lattice, std::size_t from,
                      std::size_t to) const {
    share_chunks(from, to, threaded_nodes, [&](const NodeRange& nodes) {
      kernels_.stream_collide(stencil, lattice, {&nodes, 1});
    });
  }

  template <class Real>
  class Reactions {
   public:
    Reactions(const Backend& backend, const ReactionWork<Real>& /*work*/)
        : kernels_(backend.kernels()) {}

    void run(std::size_t count, const ReactPass<Real>& pass) const {
      share_chunks(0, count, threaded_items, [&](const NodeRange& nodes) {
        kernels_.sweep_together<Real>(*pass.at.stencil, {}, &pass, {&nodes, 1});
      });
    }
    void run(std::size_t count, const WallPass<Real>& pass) const {
      share_chunks(0, count, threaded_items, [&](const NodeRange& links) {
        kernels_.transport<Real>().react_on_walls(pass, links);
      });
    }

   private:
    const Kernels& kernels_;
  };

  template <class Real>
  static void evaluate(const ProgramView& program, Real* out) {
    evaluate_all(program, out);
  }

  /// Sums in blocks of a fixed size, so that the result does not depend on the number of threads.
  template <class Term>
  static void reduce(std::size_t count, const Term& term, Totals* out) {
    constexpr std::size_t block = 512;
    std::vector<Totals> parts((count + block - 1) / block);
    parallel_for(parts.size(), 2, [&](std::size_t part) {
      Totals sum;
      for (std::size_t k = part * block; k < std::min(count, (part + 1) * block); ++k)
        sum = sum + term(k);
      parts[part] = sum;
    });
    *out = std::accumulate(parts.begin(), parts.end(), Totals{});
  }

  struct Frame {};  // a snapshot needs no staging here
  static Frame frame(std::size_t /*count*/) { return {}; }

  static const double* stage(Frame& /*frame*/, std::span<const double> values) {
    return values.data();
  }
  template <class MakePass>
  static Snapshot collect(Frame& /*frame*/, std::size_t count, const MakePass& make_pass) {
    std::vector<double> values(count);
    for_each(count, make_pass(values.data()));
    return snapshot_of(std::move(values));
  }

  static Download set_aside(const std::byte* /*values*/, std::size_t /*bytes*/) { return {}; }

  template <class T>
  static void copy(const Array<T>& from, Array<T>& to) {
    parallel_ranges(to.size(), 8 * threaded_nodes, [&](std::size_t first, std::size_t last) {
      std::copy(from.data() + first, from.data() + last, to.data() + first);
    });
  }

  template <class T>
  static void to_device(Buffer<T>& /*shared*/) {}
  template <class T>
  static void to_host(Buffer<T>& /*shared*/) {}
  template <class Work>
  static void record(int /*key*/, const Work& /*work*/) {}
  template <class Work>
  static void replay(int /*key*/, const Work& work) {
    work();
  }
  static void forget_recordings() {}
  static void mark() {}
  static void wait_for_mark() {}
  static void wait() {}
  static void drain() {}

 private:
  // Below this, a fork and join costs more than a second thread saves.
  static constexpr std::size_t threaded_nodes = 8192;

  template <class Body>
  static void share_chunks(std::size_t from, std::size_t to, std::size_t threaded_from,
                           const Body& body) {
    if (from == to) return;
    parallel_ranges((to - from + chunk_nodes - 1) / chunk_nodes, threaded_from / chunk_nodes,
                    [&](std::size_t first, std::size_t last) {
                      if (first == last) return;
                      body({static_cast<std::uint32_t>(from + first * chunk_nodes),
                            static_cast<std::uint32_t>(std::min(to, from + last * chunk_nodes))});
                    });
  }

  const Kernels& kernels_;
};

}  // namespace

EngineFactory lattice_engines(const Kernels& kernels) {
  return [&kernels](const LatticePlan& plan) { return make_stepper<Backend>(plan, kernels); };
}

FlowEngineFactory flow_engines(const Kernels& kernels) {
  return [&kernels](const FlowPlan& plan) {
    return std::make_unique<FlowStepper<Backend>>(plan, kernels);
  };
}

}  // namespace poreweave::cpu
