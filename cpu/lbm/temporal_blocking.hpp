// Temporal blocking: takes a lattice, with its boundary conditions, through a tile schedule.
#pragma once

#include <numeric>
#include <utility>

#include "core/parallel.hpp"
#include "cpu/lbm/kernels.hpp"
#include "cpu/lbm/tuner.hpp"
#include "numerics/lbm/boundary_faces.hpp"

namespace poreweave::cpu {

class TemporalBlocking {
 public:
  /// `interface_nodes` give the interface data, after so many substeps.
  template <class Real>
  TemporalBlocking(const Kernels& kernels, const Topology& topology,
                   const BoundaryFaces& boundary_faces, const Populations<Real>& populations,
                   double node_bytes, std::span<const std::uint32_t> interface_nodes = {},
                   int substeps = 0)
      : kernels_(kernels),
        first_boundary_(starts(boundary_faces.nodes, topology)),
        first_link_(starts(boundary_faces.interface_links, topology)) {
    const LinkView links{populations.links, populations.scattered, populations.stride,
                         populations.group_shift};
    whole_ = Tuner(TileSchedule::candidates(topology, links, node_bytes));
    if (!ranks::any(!interface_nodes.empty())) return;
    const auto near = chunks_near(topology, links, interface_nodes, substeps + 1, 0.3);
    if (!near) return;
    dependence_.emplace(TileSchedule(topology, *near));
    touched_ = touched_by(topology, links, *near);
  }

  /// Whether advancing only their domain of dependence is cheaper than the whole.
  [[nodiscard]] bool has_domain_of_dependence() const { return dependence_.has_value(); }

  [[nodiscard]] std::size_t dependence_nodes() const {
    return std::accumulate(
        touched_.begin(), touched_.end(), std::size_t{0},
        [](std::size_t sum, const NodeRange& part) { return sum + part.last - part.first; });
  }

  /// Between the rows of `values` and `packed`, which holds the domain of dependence alone.
  template <class Real>
  void copy_dependence(std::span<Real> values, std::size_t stride, Real* packed,
                       bool saving) const {
    const std::size_t count = dependence_nodes();
    parallel_for(values.size() / stride, count > 4096 ? 2 : 100, [&](std::size_t row) {
      Real* next = packed + row * count;
      for (const auto& [first, last] : touched_) {
        Real* own = &values[row * stride + first];
        std::copy_n(saving ? own : next, last - first, saving ? next : own);
        next += last - first;
      }
    });
  }

  /// `boundaries(view, substep, phase, boundary nodes, interface links)` is given the view after a
  /// substep's sweep, and ranges of BoundaryFaces' lists.
  template <class View, class Halos, class Boundaries>
  void run_blocked(StencilName stencil, const View& start, int substeps, bool interface_only,
                   Halos& halo, const Boundaries& boundaries) {
    std::array views{start, start};  // before even and odd substeps
    views[1].populations.arriving_far = !start.populations.arriving_far;
    const auto on_boundaries = [&](int substep, Phase phase, std::span<const NodeRange> ranges) {
      for (const auto& [first, last] : ranges) {
        const std::size_t from = first / chunk_nodes;
        const std::size_t to = (last + chunk_nodes - 1) / chunk_nodes;
        const NodeRange nodes{first_boundary_[from], first_boundary_[to]};
        const NodeRange links{first_link_[from], first_link_[to]};
        if (nodes.first < nodes.last || links.first < links.last)
          boundaries(views[(substep + 1) % 2], substep, phase, nodes, links);
      }
    };
    // What follows the last substep needs its neighbours as one more substep would.
    const auto take = [&](int substep, const TileStep& step, PrefetchDistance distance) {
      if (substep > 0) on_boundaries(substep - 1, Phase::arrival, step.ranges);
      if (substep == substeps) return;
      stream_collide(kernels_, stencil, views[substep % 2], step.ranges, {distance, step.coming});
      on_boundaries(substep, Phase::departure, step.ranges);
    };
    (interface_only ? *dependence_ : whole_)
        .run(substeps + 1, take, [&](int substep, bool sending) {
          if (substep == substeps) return;
          const std::span after(&std::as_const(views)[(substep + 1) % 2].populations, 1);
          sending ? halo.send(after) : halo.receive(after);
        });
  }

 private:
  /// By chunk: where its items start, in a list that is in the order of the nodes.
  template <class Item>
  static std::vector<std::uint32_t> starts(const std::vector<Item>& items,
                                           const Topology& topology) {
    std::vector<std::uint32_t> first(topology.nodes() / chunk_nodes + 2);
    for (const Item& item : items) ++first[item.node / chunk_nodes + 1];
    std::partial_sum(first.begin(), first.end(), first.begin());
    return first;
  }

  const Kernels& kernels_;
  std::vector<std::uint32_t> first_boundary_;
  std::vector<std::uint32_t> first_link_;
  Tuner whole_;
  std::optional<Tuner> dependence_;
  std::vector<NodeRange> touched_;
};

}  // namespace poreweave::cpu
