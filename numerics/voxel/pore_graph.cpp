#include "numerics/voxel/pore_graph.hpp"

#include "core/grid/connectivity.hpp"

namespace poreweave {

void ground_clusters(const Topology& topology, std::span<double> diagonal) {
  const Clusters clusters(topology);
  std::vector<double> diagonal_sums(clusters.pieces());
  for (std::size_t node = 0; node < diagonal.size(); ++node)
    diagonal_sums[clusters.piece_of(node)] += diagonal[node];
  clusters.pool(diagonal_sums);
  for (std::size_t piece = 0; piece < diagonal_sums.size(); ++piece) {
    if (diagonal_sums[piece] == 0 && clusters.lowest(piece) >= 0)
      diagonal[clusters.lowest(piece)] = 1;
  }
}

GraphLaplacian pore_laplacian(const Topology& topology, std::vector<double> diagonal) {
  return pore_laplacian(topology, std::move(diagonal),
                        [&](const Index3& site, const PoreFace& face) {
                          return topology.link_width(site, face.axis());
                        });
}

}  // namespace poreweave
