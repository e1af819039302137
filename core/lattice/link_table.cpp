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
  table.stride = stride_for(topology.nodes());
  table.groups = round_up(topology.nodes(), group) / group;
  table.links.reserve((table.groups + look_ahead) * stencil.moving);

  std::array<std::array<std::int32_t, widest_group>, max_directions> slots{};
  const auto record = [&](std::size_t node, const auto& source_of) {
    for (int i = 0; i < stencil.moving; ++i) {
      slots[i][node & (group - 1)] = far_offset(topology, source_of(i), i);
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
    record(node, [&](int i) { return topology.source(site, node, i); });
  });
  // The last group is filled up with nodes that are walled in.
  for (std::size_t node = topology.nodes(); node % group != 0; ++node) {
    record(node, [&](int i) { return Topology::End{static_cast<int>(node), i}; });
  }
  table.links.resize(table.links.size() + look_ahead * stencil.moving);
  return table;
}

}  // namespace poreweave
