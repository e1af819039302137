#include "core/lattice/link_table.hpp"

#include <span>

namespace poreweave {
namespace {

constexpr std::size_t widest_group = 32;

std::size_t round_up(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

}  // namespace

std::size_t max_nodes(const Stencil& stencil) {
  const std::size_t largest_family = stencil.moving > 2 * stencil.dimension ? 4 : 2;
  return (std::size_t{1} << 31U) / largest_family - 2048;
}

// The offset keeps the directions' arrays out of each other's cache sets.
std::size_t stride_for(std::size_t nodes) {
  return nodes < 1024 ? round_up(nodes, widest_group) : round_up(nodes, 1024) + 3 * widest_group;
}

LinkTable build_link_table(const Topology& topology, std::size_t group) {
  const Stencil& stencil = topology.stencil();
  LinkTable table;
  table.stride = stride_for(topology.nodes());
  table.groups = round_up(topology.nodes(), group) / group;
  table.links.reserve(table.groups * stencil.moving);

  std::array<std::array<std::int32_t, widest_group>, max_directions> slots{};
  const auto record = [&](std::size_t node, const auto& source_of) {
    for (int i = 0; i < stencil.moving; ++i) {
      const Topology::End end = source_of(i);
      slots[i][node % group] = static_cast<std::int32_t>(
          (end.direction - stencil.directions[i].family) * table.stride + end.node);
    }
    if ((node + 1) % group != 0) return;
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
    record(node, [&](int i) { return topology.source(site, node, i); });
  });
  // The last group is filled up with nodes that are walled in.
  for (std::size_t node = topology.nodes(); node % group != 0; ++node) {
    record(node, [&](int i) { return Topology::End{static_cast<int>(node), i}; });
  }
  return table;
}

}  // namespace poreweave
