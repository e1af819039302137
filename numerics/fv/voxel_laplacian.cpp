#include "numerics/fv/voxel_laplacian.hpp"

#include "core/grid/connectivity.hpp"

namespace poreweave {

Conductances pore_network(const Topology& topology, std::vector<double> ground) {
  const Clusters clusters(topology);
  std::vector<double> grounding(clusters.pieces());
  for (std::size_t node = 0; node < ground.size(); ++node)
    grounding[clusters.piece_of(node)] += ground[node];
  clusters.pool(grounding);
  for (std::size_t piece = 0; piece < grounding.size(); ++piece) {
    if (grounding[piece] == 0 && clusters.lowest(piece) >= 0) ground[clusters.lowest(piece)] = 1;
  }
  const int sides = 2 * topology.grid().dimension;
  Conductances network;
  network.first.reserve(ground.size() + 1);
  network.neighbours.reserve(sides * ground.size());
  network.values.reserve(sides * ground.size());
  topology.for_each_node([&](int node, const Index3& site) {
    for (int direction = 0; direction < sides; ++direction) {
      const int other = topology.node_at(stepped(site, direction));
      if (other < 0 || other == node) continue;
      network.neighbours.push_back(other);
      network.values.push_back(static_cast<float>(topology.link_width(site, direction / 2)));
    }
    network.first.push_back(network.neighbours.size());
  });
  network.ground = std::move(ground);
  network.halo = topology.halo();
  return network;
}

}  // namespace poreweave
