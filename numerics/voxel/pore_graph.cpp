#include "numerics/voxel/pore_graph.hpp"

#include "core/grid/connectivity.hpp"

namespace poreweave {

GraphLaplacian voxel_laplacian(const Topology& topology, std::vector<double> diagonal) {
  const Clusters clusters(topology);
  std::vector<double> diagonal_sums(clusters.pieces());
  for (std::size_t node = 0; node < diagonal.size(); ++node)
    diagonal_sums[clusters.piece_of(node)] += diagonal[node];
  clusters.pool(diagonal_sums);
  for (std::size_t piece = 0; piece < diagonal_sums.size(); ++piece) {
    if (diagonal_sums[piece] == 0 && clusters.lowest(piece) >= 0)
      diagonal[clusters.lowest(piece)] = 1;
  }
  const int sides = 2 * topology.grid().dimension;
  GraphLaplacian matrix;
  matrix.first.reserve(diagonal.size() + 1);
  matrix.neighbours.reserve(sides * diagonal.size());
  matrix.weights.reserve(sides * diagonal.size());
  topology.for_each_node([&](int node, const Index3& site) {
    for (int direction = 0; direction < sides; ++direction) {
      const int other = topology.node_at(stepped(site, direction));
      if (other < 0 || other == node) continue;
      matrix.neighbours.push_back(other);
      matrix.weights.push_back(static_cast<float>(topology.link_width(site, direction / 2)));
    }
    matrix.first.push_back(matrix.neighbours.size());
  });
  matrix.diagonal = std::move(diagonal);
  matrix.halo = topology.halo();
  return matrix;
}

}  // namespace poreweave
