#include "numerics/lbm/link_table.hpp"

#include <span>
#include <utility>

#include "core/assert.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave {
namespace {

/// Fills the table's entries for the whole groups from node `first` to `last`, and gives their
/// scattered slots. The entries that point to those count from the start of that list.
std::vector<std::int32_t> find_links(const Topology& topology, std::size_t first, std::size_t last,
                                     LinkTable& table) {
  const Stencil& stencil = topology.stencil();
  const std::size_t group = table.group;
  std::vector<std::int32_t> scattered;
  std::int32_t slots[max_directions][widest_group];
  const auto add_node = [&](std::size_t node, const auto& slot) {
    const std::size_t lane = node & (group - 1);
    for (int i = 0; i < stencil.moving; ++i) slots[i][lane] = slot(i);
    for (int i = 0; i < stencil.moving && lane + 1 == group; ++i) {
      std::int32_t apart = 0;
      for (std::size_t k = 1; k < group; ++k) apart |= slots[i][k] - slots[i][k - 1] - 1;
      table.links[node / group * stencil.moving + i] =
          apart == 0 ? slots[i][0] : -1 - static_cast<std::int32_t>(scattered.size() / group);
      if (apart != 0) scattered.insert(scattered.end(), slots[i], slots[i] + group);
    }
  };
  std::array<Topology::End, max_directions> ends;
  topology.for_each_node(first, std::min(last, topology.nodes()),
                         [&](int node, const Index3& site) {
                           topology.sources(site, node, ends);
                           add_node(node, [&](int i) { return far_offset(topology, ends[i], i); });
                         });
  // The last group is filled up with nodes that are walled in.
  for (std::size_t node = topology.nodes(); node < last; ++node) {
    add_node(node, [&](int i) {
      return static_cast<std::int32_t>((i - stencil.directions[i].family) * table.stride + node);
    });
  }
  return scattered;
}

}  // namespace

std::size_t max_nodes(const Stencil& stencil) {
  const std::size_t largest_family = stencil.moving > 2 * stencil.dimension ? 4 : 2;
  return (std::size_t{1} << 31U) / largest_family - 2048;
}

LinkTable build_link_table(const Topology& topology, std::size_t group) {
  PW_ASSERT(std::has_single_bit(group) && group <= widest_group);
  constexpr std::size_t batch = 16384;  // nodes
  const std::size_t moving = topology.stencil().moving;
  const std::size_t nodes = round_up(topology.nodes(), group);
  LinkTable table{stride_of(topology), group, nodes / group};
  table.links.resize((table.groups + look_ahead) * moving);
  std::vector<std::vector<std::int32_t>> lists(round_up(nodes, batch) / batch);
  parallel_for(lists.size(), 2, [&](std::size_t k) {
    lists[k] = find_links(topology, k * batch, std::min(nodes, (k + 1) * batch), table);
  });
  std::vector<std::size_t> starts{0};
  for (const std::vector<std::int32_t>& list : lists) starts.push_back(starts.back() + list.size());
  table.scattered.resize(starts.back());
  parallel_for(lists.size(), 2, [&](std::size_t k) {
    std::ranges::copy(std::exchange(lists[k], {}), table.scattered.data() + starts[k]);
    const auto before = static_cast<std::int32_t>(starts[k] / group);
    for (std::size_t place = k * batch / group * moving;
         place < std::min(nodes, (k + 1) * batch) / group * moving; ++place)
      table.links[place] -= table.links[place] < 0 ? before : 0;
  });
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
