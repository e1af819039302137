#include "core/lattice/interpolation.hpp"

namespace poreweave {
namespace {

/// The corners of the cell of nodes at `low` that are pores and have weight.
/// `whole` says whether no corner with weight was solid.
Weights corner_weights(const Topology& topology, const Index3& low, const Point& fraction,
                       bool& whole) {
  Weights weights;
  whole = true;
  for_each_index({2, 2, 2}, [&](const Index3& corner) {
    double weight = 1;
    Index3 site = low;
    for (int axis = 0; axis < 3; ++axis) {
      weight *= corner[axis] == 1 ? fraction[axis] : 1 - fraction[axis];
      site[axis] += corner[axis];
    }
    if (std::abs(weight) < 1e-13) return;
    const int node = topology.node_at(site);
    whole = whole && node >= 0;
    if (node >= 0) weights.push_back({static_cast<std::size_t>(node), weight});
  });
  return weights;
}

Weights nearest_pores(const Topology& topology, const Index3& low, double reach) {
  const int dimension = topology.grid().dimension;
  const int widest = std::ranges::max(topology.size());
  Weights weights;
  for (int layers = 1; weights.empty() && layers <= widest && layers <= reach; ++layers) {
    Index3 window{1, 1, 1};
    for (int axis = 0; axis < dimension; ++axis) window[axis] = 2 * layers;
    for_each_index(window, [&](Index3 site) {
      for (int axis = 0; axis < dimension; ++axis) site[axis] += low[axis] + 1 - layers;
      const int node = topology.node_at(site);
      if (node >= 0) weights.push_back({static_cast<std::size_t>(node), 1});
    });
  }
  return weights;
}

}  // namespace

Weights interpolate(const Topology& topology, const Point& at, double reach) {
  const Grid& grid = topology.grid();
  Index3 low{};
  Point fraction;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (grid.size[axis] == 1) continue;
    const double position =
        (at[axis] - grid.bounds.min[axis]) / grid.spacing - (grid.voxels ? 0.5 : 0);
    low[axis] = static_cast<int>(std::floor(position));
    if (!topology.periodic(axis)) low[axis] = std::clamp(low[axis], 0, grid.size[axis] - 2);
    fraction[axis] = position - low[axis];
  }
  bool whole = true;
  Weights weights = corner_weights(topology, low, fraction, whole);
  if (!whole) {  // extrapolating past the outermost voxels is safe only with every corner
    weights = corner_weights(topology, low, Box{{}, {1, 1, 1}}.clamp(fraction), whole);
  }
  if (weights.empty()) weights = nearest_pores(topology, low, reach / grid.spacing);
  double total = 0;
  for (const Weight& weight : weights) total += weight.value;
  for (Weight& weight : weights) weight.value /= total;
  return weights;
}

}  // namespace poreweave
