#include "core/potential/pore_network.hpp"

#include <numeric>

namespace poreweave {
namespace {

/// Union-find, where each node also knows how many periods it lies ahead of its parent.
class Forest {
 public:
  explicit Forest(std::size_t nodes) : parents_(nodes), laps_(nodes) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  std::pair<int, int> root(int node) {
    int laps = 0;
    for (; parents_[node] != node; node = parents_[node]) {
      laps_[node] += laps_[parents_[node]];
      parents_[node] = parents_[parents_[node]];
      laps += laps_[node];
    }
    return {node, laps};
  }

  /// `b` lies `laps` ahead of `a`. Says whether that closes a loop round the period.
  bool join(int a, int b, int laps) {
    const auto [first, first_laps] = root(a);
    const auto [second, second_laps] = root(b);
    const int ahead = first_laps + laps - second_laps;
    if (first == second) return ahead != 0;
    parents_[std::max(first, second)] = std::min(first, second);
    laps_[std::max(first, second)] = second > first ? ahead : -ahead;
    return false;
  }

 private:
  std::vector<int> parents_;
  std::vector<int> laps_;
};

}  // namespace

std::vector<int> clusters_of(const Topology& topology) {
  Forest forest(topology.nodes());
  for_each_link(topology, [&](int node, int other, int /*axis*/, double /*width*/) {
    forest.join(node, other, 0);
  });
  std::vector<int> clusters(topology.nodes());
  for (int node = 0; node < std::ssize(clusters); ++node) clusters[node] = forest.root(node).first;
  return clusters;
}

Conductances pore_network(const Topology& topology, std::vector<double> ground) {
  const std::vector<int> clusters = clusters_of(topology);
  std::vector<bool> grounded(ground.size());
  for (std::size_t node = 0; node < ground.size(); ++node) {
    if (ground[node] > 0) grounded[clusters[node]] = true;
  }
  const int sides = 2 * topology.grid().dimension;
  Conductances network;
  network.first.reserve(ground.size() + 1);
  network.neighbours.reserve(sides * ground.size());
  network.values.reserve(sides * ground.size());
  topology.for_each_node([&](int node, const Index3& site) {
    if (clusters[node] == node && !grounded[node]) ground[node] = 1;
    for (int direction = 0; direction < sides; ++direction) {
      const int other = topology.node_at(stepped(site, direction));
      if (other < 0 || other == node) continue;
      network.neighbours.push_back(other);
      network.values.push_back(static_cast<float>(topology.link_width(site, direction / 2)));
    }
    network.first.push_back(network.neighbours.size());
  });
  network.ground = std::move(ground);
  return network;
}

Grid spanning_pores(const Topology& topology, int axis) {
  constexpr std::uint8_t both_ends = 3;
  Forest forest(topology.nodes());
  std::vector<std::uint8_t> ends(topology.nodes());  // a bit for each
  topology.for_each_node([&](int node, const Index3& site) {
    ends[node] =
        (topology.touches(site, 2 * axis) ? 1 : 0) + (topology.touches(site, 2 * axis + 1) ? 2 : 0);
    for (int along = 0; along < topology.grid().dimension; ++along) {
      const int other = topology.node_at(stepped(site, 2 * along));
      const bool wraps = along == axis && site[axis] + 1 == topology.size()[axis];
      if (other >= 0 && forest.join(node, other, wraps ? 1 : 0)) ends[node] = both_ends;
    }
  });
  for (int node = 0; node < std::ssize(ends); ++node) ends[forest.root(node).first] |= ends[node];
  Grid grid = topology.grid();
  topology.for_each_node([&](int node, const Index3& site) {
    grid.pore[flatten(site, grid.size)] = ends[forest.root(node).first] == both_ends;
  });
  return grid;
}

}  // namespace poreweave
