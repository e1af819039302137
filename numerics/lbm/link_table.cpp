#include "numerics/lbm/link_table.hpp"

#include <span>

#include "core/parallel.hpp"

namespace poreweave {
namespace {

void add_entry(std::span<const std::int32_t> lanes, LinkTable& table) {
  if (std::ranges::adjacent_find(lanes, [](int a, int b) { return b != a + 1; }) == lanes.end()) {
    table.links.push_back(lanes[0]);
    return;
  }
  table.links.push_back(-1 - static_cast<std::int32_t>(table.scattered.size() / lanes.size()));
  table.scattered.insert(table.scattered.end(), lanes.begin(), lanes.end());
}

}  // namespace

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

  // Threads find the slots of a batch of nodes, which are then recorded in order.
  constexpr std::size_t batch = 8192;
  std::vector<Index3> sites;
  std::vector<std::int32_t> slots;  // [group][direction][lane]
  std::size_t first = 0;
  const auto record = [&] {
    const std::size_t count = round_up(sites.size(), group);
    slots.resize(count * stencil.moving);
    parallel_for(count, batch, [&](std::size_t k) {
      const auto node = static_cast<int>(first + k);
      const std::size_t lane = k & (group - 1);
      for (int i = 0; i < stencil.moving; ++i) {
        // The last group is filled up with nodes that are walled in.
        const std::size_t own = (i - stencil.directions[i].family) * table.stride + node;
        slots[(k - lane) * stencil.moving + i * group + lane] =
            k < sites.size() ? far_offset(topology, topology.source(sites[k], node, i), i)
                             : static_cast<std::int32_t>(own);
      }
    });
    for (std::size_t place = 0; place < slots.size(); place += group)
      add_entry(std::span(slots).subspan(place, group), table);
    first += count;
    sites.clear();
  };
  topology.for_each_node([&](int /*node*/, const Index3& site) {
    sites.push_back(site);
    if (sites.size() == batch) record();
  });
  record();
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
