#include "core/lattice/link_table.hpp"

#include <span>

namespace poreweave {
std::size_t max_nodes(const Stencil& stencil) {
  const std::size_t largest_family = stencil.moving > 2 * stencil.dimension ? 4 : 2;
  return (std::size_t{1} << 31U) / largest_family - 2048;
}

LinkTable build_link_table(const Topology& topology, std::size_t group) {
  const Stencil& stencil = topology.stencil();
  LinkTable table;
  table.stride = stride_of(topology);
  table.groups = round_up(topology.nodes(), group) / group;
  table.links.reserve((table.groups + look_ahead) * stencil.moving);

  std::array<std::array<std::int32_t, widest_group>, max_directions> slots{};
  const auto record = [&](std::size_t node, const auto& offset_of) {
    for (int i = 0; i < stencil.moving; ++i) {
      slots[i][node & (group - 1)] = offset_of(i);
    }
    if (((node + 1) & (group - 1)) != 0) return;
    for (int i = 0; i < stencil.moving; ++i) {
      const auto lanes = std::span(slots[i]).first(group);
      if (std::ranges::adjacent_find(lanes, [](int a, int b) { return b != a + 1; }) ==
          lanes.end()) {
        table.links.push_back(lanes[0]);
      } else {
        table.links.push_back(-1 - static_cast<std::int32_t>(table.scattered.size() / group));
        table.scattered.insert(table.scattered.end(), lanes.begin(), lanes.end());
      }
    }
  };
  topology.for_each_node([&](int node, const Index3& site) {
    record(node, [&](int i) { return far_offset(topology, topology.source(site, node, i), i); });
  });
  // The last group is filled up with nodes that are walled in.
  for (std::size_t node = topology.nodes(); node % group != 0; ++node) {
    record(node, [&](int i) {
      return static_cast<std::int32_t>((i - stencil.directions[i].family) * table.stride + node);
    });
  }
  table.links.resize(table.links.size() + look_ahead * stencil.moving);
  return table;
}

std::pair<std::size_t, std::size_t> interior_of(const Topology& topology) {
  const auto [first, last] = topology.inner_nodes();
  const std::size_t low = std::min(round_up(first, widest_group), topology.nodes());
  return {low, last == topology.nodes() ? last : std::max(low, last / widest_group * widest_group)};
}

CutLinks cut_links(const Topology& topology) {
  std::vector<std::pair<LinkEnd, Topology::End>> all;
  topology.for_each_outer_node([&](int node, const Index3& site) {
    for (int i = 0; i < topology.stencil().moving; ++i) {
      const Topology::End end = topology.source(site, node, i);
      if (topology.is_ghost(end.node)) all.push_back({{static_cast<std::uint32_t>(node), i}, end});
    }
  });
  CutLinks links;
  auto ghosts_end = static_cast<int>(topology.nodes());
  for (const Halo::Peer& peer : topology.halo().peers) {
    ghosts_end += static_cast<int>(peer.ghosts);
    const auto rest = std::ranges::stable_partition(
        all, [&](const auto& link) { return link.second.node < ghosts_end; });
    const std::span own(all.begin(), rest.begin());
    if (!own.empty()) links.shares.push_back({peer.rank, own.size()});
    for (const auto& link : own) links.incoming.push_back(link.first);
    std::ranges::sort(own, {}, [](const auto& link) {
      return std::pair(link.second.node, link.second.direction);
    });
    for (const auto& link : own) links.outgoing.push_back(link.first);
    all.erase(all.begin(), rest.begin());
  }
  return links;
}

}  // namespace poreweave
