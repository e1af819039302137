#include "numerics/upscaling/closure.hpp"

#include "core/grid/connectivity.hpp"

namespace poreweave {
namespace {

/// Subtracts from the values their mean over each cluster of pores.
void centre_in(const Clusters& clusters, std::span<double> values) {
  std::vector<double> sums(clusters.pieces());
  std::vector<double> counts(sums.size());
  for (std::size_t node = 0; node < values.size(); ++node) {
    sums[clusters.piece_of(node)] += values[node];
    ++counts[clusters.piece_of(node)];
  }
  clusters.pool(sums);
  clusters.pool(counts);
  for (std::size_t node = 0; node < values.size(); ++node)
    values[node] -= sums[clusters.piece_of(node)] / counts[clusters.piece_of(node)];
}

}  // namespace

Closure::Closure(const RockFlow& flow, int axis) : flow_(flow), axis_(axis) {
  const Topology& topology = flow.topology;
  const AdvectionDiffusion transport = flow.transport(true);
  std::vector<double> source(topology.nodes());
  topology.for_each_node([&](int node, const Index3& site) {
    flow.flux.for_each_face(topology, node, site, [&](const PoreFlux::Face& face) {
      source[node] += transport.weight(face) * slope(face);
    });
  });
  const Clusters clusters(topology);
  centre_in(clusters, source);
  transport.solve(std::vector<double>(source.size()), source, b_);
  centre_in(clusters, std::span(b_).first(topology.nodes()));
  topology.halo().fill(b_);
}

double Closure::squared_gradient(int node, const Index3& site) const {
  double squares = 0;
  flow_.flux.for_each_face(flow_.topology, node, site, [&](const PoreFlux::Face& face) {
    squares += std::pow(slope(face) + b_[face.other] - b_[node], 2) / 2;
  });
  return squares;
}

}  // namespace poreweave
