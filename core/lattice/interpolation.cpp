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

Weights window_average(const Topology& topology, const Point& at, double width) {
  const Grid& grid = topology.grid();
  Point reach;
  Index3 low{};
  Index3 extent{1, 1, 1};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double room =
        std::min(at[axis] - grid.bounds.min[axis], grid.bounds.max[axis] - at[axis]);
    reach[axis] = std::max(grid.spacing / 2, std::min(width / 2, room));
    low[axis] = std::max(
        0, static_cast<int>((at[axis] - reach[axis] - grid.bounds.min[axis]) / grid.spacing));
    extent[axis] =
        std::min(grid.size[axis] - low[axis], static_cast<int>(2 * reach[axis] / grid.spacing) + 3);
  }
  Weights weights;
  double fluid = 0;
  bool has_solid = false;
  for_each_index(extent, [&](Index3 site) {
    for (int axis = 0; axis < 3; ++axis) site[axis] += low[axis];
    const double volume = grid.cell(site).within(Box::around(at, reach)).volume(grid.dimension);
    const int node = topology.node_at(site);
    if (volume < 1e-9 * grid.cell_volume()) return;
    has_solid = has_solid || node < 0;
    if (node >= 0)
      fluid += weights.emplace_back(Weight{static_cast<std::size_t>(node), volume}).value;
  });
  for (Weight& weight : weights) weight.value /= fluid;
  return has_solid ? weights : Weights{};
}

}  // namespace poreweave
