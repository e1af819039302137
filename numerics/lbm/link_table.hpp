// Builds the tables that Populations reads.
#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "core/grid/topology.hpp"
#include "numerics/lbm/populations.hpp"

namespace poreweave {

struct LinkTable {
  std::size_t stride = 0;
  std::size_t group = 0;  // the nodes in each
  std::size_t groups = 0;
  std::vector<std::int32_t> links;  // see Populations::links
  std::vector<std::int32_t> scattered;

  /// The share of the entries whose slots are not consecutive.
  [[nodiscard]] double scattered_share() const {
    return static_cast<double>(scattered.size()) / static_cast<double>(links.size() * group);
  }
};

/// The most nodes whose far slots fit 31 bits.
std::size_t max_nodes(const Stencil& stencil);

inline constexpr std::size_t widest_group = 32;

constexpr std::size_t round_up(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

/// The length of each direction's array. The offset keeps them out of each other's cache sets.
constexpr std::size_t stride_for(std::size_t nodes) {
  return nodes < 1024 ? round_up(nodes, widest_group) : round_up(nodes, 1024) + 3 * widest_group;
}

/// A node's or a ghost's place in each direction's array. The ghosts start a new group.
inline std::size_t slot_of(const Topology& topology, std::size_t node) {
  return node < topology.nodes()
             ? node
             : node - topology.nodes() + round_up(topology.nodes(), widest_group);
}

inline std::size_t stride_of(const Topology& topology) {
  return stride_for(std::max<std::size_t>(1, slot_of(topology, topology.halo().size())));
}

/// A range of whole groups of nodes, or up to the last node, that has no link to a ghost.
std::pair<std::size_t, std::size_t> interior_of(const Topology& topology);

/// The links between own nodes and ghosts, neighbour after neighbour.
struct CutLinks {
  struct Share {
    int peer = 0;
    std::size_t count = 0;
  };
  std::vector<Share> shares;
  std::vector<LinkEnd> incoming;
  std::vector<LinkEnd> outgoing;  // the same, in the order of the neighbours' `incoming`
};

CutLinks cut_links(const Topology& topology);

/// The slot at the other end of the link on which `direction` arrives, from its family's start.
inline std::int32_t far_offset(const Topology& topology, const Topology::End& end, int direction) {
  return static_cast<std::int32_t>(
      (end.direction - topology.stencil().directions[direction].family) * stride_of(topology) +
      slot_of(topology, end.node));
}

/// `group` is a power of two up to 32: the nodes that one vector or one warp updates together.
LinkTable build_link_table(const Topology& topology, std::size_t group);

/// The tables in a processor's memory.
template <class Backend, class Real>
class Links {
 public:
  Links(Backend& backend, const Topology& topology)
      : stride_(stride_of(topology)), group_(backend.template group<Real>()) {
    const LinkTable table = build_link_table(topology, group_);
    runs_ = backend.runs_of(table, topology.stencil());
    links_ = backend.array_of(table.links);
    scattered_ = backend.array_of(table.scattered);
  }

  [[nodiscard]] double bytes_a_node() const {
    const std::size_t read =
        runs_.size() > 0 ? runs_.size() : 4 * (links_.size() + scattered_.size());
    return static_cast<double>(read) / static_cast<double>(stride_);
  }
  [[nodiscard]] std::size_t stride() const { return stride_; }
  [[nodiscard]] Populations<Real> over(Real* values) const {
    return {values,
            stride_,
            links_.data(),
            scattered_.data(),
            std::countr_zero(group_),
            false,
            runs_.size() > 0 ? runs_.data() : nullptr};
  }

 private:
  std::size_t stride_;
  std::size_t group_;
  typename Backend::template Array<std::int32_t> links_;
  typename Backend::template Array<std::int32_t> scattered_;
  typename Backend::template Array<std::byte> runs_;
};

}  // namespace poreweave
