// What a lattice's steppers ask of a processor. The CPU and the GPU each have one such back end.
#pragma once

#include "core/expression/program.hpp"
#include "core/subdomain/snapshot.hpp"
#include "numerics/backend/backend.hpp"
#include "numerics/lbm/edge.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave {

/// A lattice's memory. A Buffer is an array with a copy on the host. A Frame is room for one field
/// by node, on its way to or from the host.
///
///   fill(array, function)      the array gets what the function writes into a span of zeros
///   stage(frame, values)       gives a pointer by which passes can read the host's values
///   to_device, to_host         enqueue a Buffer's copy; `host()` may be read after the next wait
///   copy(from, to)             fills the array `to` from another
///   collect(frame, count, f)   runs the pass f(pointer), and gives its results as a Snapshot
///   set_aside(memory, bytes)   copies them now, for a later download; empty if it keeps no copy
///   unset_array<T>(count)      an array that must be written before it is read
///   boundary_list(nodes)       the boundary nodes, in the order that suits the processor
///   group<Real>()              the nodes that share an entry of the link table
///   runs_of(table, stencil)    that table in the processor's own form, or an empty array
///
/// When a device's memory is full, allocations give null arrays and only count their bytes.
/// `require_memory` comes after the last of them, and throws with the total.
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

/// A queue of work, which is done in the order of the calls.
///
///   record(key, work)     may record what `work` enqueues, without running it. A key keeps its
///                         first recording until `forget_recordings`
///   replay(key, work)     enqueues that recording, or calls `work` if there is none
///   mark, wait_for_mark   the second returns when the queue has reached the last mark
///   wait                  returns when the queue is empty
///   drain                 is `wait` for a destructor: it never throws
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

/// The kernels of a lattice, beside its passes.
///
///   stream_collide(stencil, view, first, last)   sweeps the nodes from `first` to before `last`
///   evaluate(program, out)                       writes an expression's values at its points
///   reduce(count, term, sum)                     adds the terms in a fixed order
///
/// `out` and `sum` lie in the back end's memory.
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
