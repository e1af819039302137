// What a lattice's steppers ask of a processor. The CPU and the GPU each have one such back end.
#pragma once

#include "core/expression/program.hpp"
#include "core/subdomain/snapshot.hpp"
#include "numerics/backend/backend.hpp"
#include "numerics/lbm/edge.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

/// Memory. A Buffer is an array with a copy on the host; a Frame stages a field on its way there,
/// or from there. `fill` gives its function zeros, and the array what that makes of them.
/// When the memory is full, allocations only count, and `require_memory` throws with the total.
template <class B>
concept LatticeMemory =
    ArrayBackend<B> &&
    requires(B& backend, std::size_t count, typename B::template Array<double>& array,
             typename B::template Buffer<double>& buffer, typename B::Frame& frame,
             const LinkTable& table, const Stencil& stencil, void (&fill)(std::span<double>),
             GatherPass<double> (&gather)(double*)) {
      backend.fill(array, fill);
      { backend.stage(frame, std::span<const double>()) } -> std::same_as<const double*>;
      buffer = backend.template buffer<double>(count);
      { buffer.host() } -> std::same_as<double*>;
      { buffer.device() } -> std::same_as<double*>;
      backend.to_device(buffer);
      backend.to_host(buffer);
      backend.copy(array, array);
      { backend.frame(count) } -> std::same_as<typename B::Frame>;
      { backend.collect(frame, count, gather) } -> std::same_as<Snapshot>;
      { backend.set_aside(nullptr, count) } -> std::same_as<Download>;
      array = backend.template unset_array<double>(count);
      backend.boundary_list(std::vector<BoundaryNode>());
      { backend.template group<double>() } -> std::same_as<std::size_t>;
      backend.runs_of(table, stencil);
      backend.require_memory();
    };

/// A queue of work. `replay` repeats what `record` took under the same key, or else does the work.
/// A key that has a recording keeps it, until all are forgotten.
/// `wait` returns when the queue is empty, and `wait_for_mark` when it has reached the last `mark`.
template <class B>
concept WorkQueue = requires(B& backend, void (&work)()) {
  { B::queues } -> std::convertible_to<bool>;  // otherwise all work is done at once
  backend.record(0, work);
  backend.replay(0, work);
  backend.forget_recordings();
  backend.mark();
  backend.wait_for_mark();
  backend.wait();
  backend.drain();
};

template <class B>
concept LatticeBackend =
    LatticeMemory<B> && WorkQueue<B> &&
    requires(B& backend, std::size_t count, const LatticeView<double>& lattice,
             const ProgramView& program, const WeightedTotals& term, double* out, Totals* sum) {
      backend.stream_collide(StencilName::d3q7, lattice, count, count);
      backend.evaluate(program, out);
      backend.reduce(count, term, sum);
      { B::lanes } -> std::convertible_to<int>;  // the nodes that one index of a heavy pass takes
      // If so, its TemporalBlocking takes many substeps at once, in an order of its own.
      { B::blocks_in_time } -> std::convertible_to<bool>;
      typename B::TemporalBlocking;
      typename B::template Reactions<double>;  // runs a ReactPass or a WallPass
    };

}  // namespace poreweave
