// Temporal blocking: takes a lattice, with its boundary conditions, through a tile schedule.
#pragma once

#include <numeric>
#include <utility>

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"
#include "cpu/lbm/kernels.hpp"
#include "cpu/lbm/tuner.hpp"
#include "numerics/lbm/boundary_faces.hpp"

namespace poreweave::cpu {

class TemporalBlocking {
 public:
  static constexpr std::size_t most_species = most_together;

  /// Consecutive nodes, and what belongs to them in the lists of BoundaryFaces and of the walls.
  struct Stretch {
    NodeRange nodes;
    NodeRange boundary_nodes;
    NodeRange interface_links;
    NodeRange walls;

    [[nodiscard]] bool has_boundaries() const {
      return boundary_nodes.first < boundary_nodes.last ||
             interface_links.first < interface_links.last;
    }
  };

  /// `node_bytes` is the memory that a substep touches for each node. `interface_nodes` are those
  /// whose values the coupling reads, after a step of so many `substeps`.
  template <class Real>
  TemporalBlocking(const Topology& topology, const BoundaryFaces& boundary_faces,
                   const Populations<Real>& populations, double node_bytes,
                   std::span<const std::uint32_t> interface_nodes = {}, int substeps = 0,
                   const std::vector<WallLink>& walls = {})
      : first_boundary_(starts(boundary_faces.nodes, topology)),
        first_link_(starts(boundary_faces.interface_links, topology)),
        first_wall_(starts(walls, topology)) {
    const LinkView links{populations.links, populations.scattered, populations.stride,
                         populations.group_shift};
    whole_ = Tuner(TileSchedule::candidates(topology, links, node_bytes));
    if (!ranks::any(!interface_nodes.empty())) return;
    // Of the lattice's chunks. A larger domain of dependence is not advanced on its own.
    constexpr double most_share = 0.3;
    const auto near = chunks_near(topology, links, interface_nodes, substeps + 1, most_share);
    if (!near) return;
    dependence_.emplace(TileSchedule(topology, *near));
    touched_ = touched_by(topology, links, *near);
  }

  /// Whether it is cheaper to advance only the interface nodes' domain of dependence than the
  /// whole.
  [[nodiscard]] bool has_domain_of_dependence() const { return dependence_.has_value(); }

  [[nodiscard]] std::size_t dependence_nodes() const {
    return std::accumulate(
        touched_.begin(), touched_.end(), std::size_t{0},
        [](std::size_t sum, const NodeRange& part) { return sum + part.last - part.first; });
  }

  /// Copies the domain of dependence from `values` to `packed` if `saving`, and otherwise back.
  /// `values` has rows of `stride` entries, and `packed` rows of `dependence_nodes()`.
  template <class Real>
  void copy_dependence(std::span<Real> values, std::size_t stride, Real* packed,
                       bool saving) const {
    const std::size_t count = dependence_nodes();
    parallel_for(values.size() / stride, count > 4096 ? 2 : 100, [&](std::size_t row) {
      Real* next = packed + row * count;
      for (const auto& [first, last] : touched_) {
        PW_ASSERT(first <= last && last <= stride);
        Real* own = values.data() + row * stride + first;
        std::copy_n(saving ? own : next, last - first, saving ? next : own);
        next += last - first;
      }
    });
  }

  /// For some nodes at a time, on any thread: `sweep(substep, ranges, prefetch)`, and then
  /// `follow(substep, phase, stretch)` for each phase. A last `sweep` has the number `substeps`,
  /// and must not collide. `exchange(substep, sending)` is as in TileSchedule.
  template <class Sweep, class Follow, class Exchange>
  void run_blocked(int substeps, bool interface_only, const Sweep& sweep, const Follow& follow,
                   const Exchange& exchange) {
    PW_ASSERT(!interface_only || has_domain_of_dependence());
    const auto follow_all = [&](int substep, Phase phase, NodeRanges ranges) {
      for (const NodeRange& nodes : ranges) {
        const std::size_t from = nodes.first / chunk_nodes;
        const std::size_t to = (nodes.last + chunk_nodes - 1) / chunk_nodes;
        follow(substep, phase,
               Stretch{nodes,
                       {first_boundary_[from], first_boundary_[to]},
                       {first_link_[from], first_link_[to]},
                       {first_wall_[from], first_wall_[to]}});
      }
    };
    // What follows the last substep needs its neighbours as one more substep would.
    const auto take = [&](int substep, const TileStep& step, PrefetchDistance distance) {
      if (substep > 0) follow_all(substep - 1, Phase::arrival, step.ranges);
      sweep(substep, NodeRanges(step.ranges), Prefetch{distance, step.coming});
      if (substep < substeps) follow_all(substep, Phase::departure, step.ranges);
    };
    (interface_only ? *dependence_ : whole_)
        .run(substeps + 1, take, [&](int substep, bool sending) {
          if (substep < substeps) exchange(substep, sending);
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

  std::vector<std::uint32_t> first_boundary_;
  std::vector<std::uint32_t> first_link_;
  std::vector<std::uint32_t> first_wall_;
  Tuner whole_;
  std::optional<Tuner> dependence_;
  std::vector<NodeRange> touched_;
};

}  // namespace poreweave::cpu
