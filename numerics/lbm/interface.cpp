#include "numerics/lbm/interface.hpp"

#include "core/tolerances.hpp"

namespace poreweave {
namespace {

/// The corners of the cell of nodes at `low` that are pores and have weight.
/// `whole` says whether no corner with weight was solid.
Weights corner_weights(const Topology& topology, const Index3& low, const Point& fraction,
                       bool& whole) {
  constexpr double least_corner_weight = 1e-13;  // the weights sum to 1, so less is rounding
  Weights weights;
  whole = true;
  for_each_index({2, 2, 2}, [&](const Index3& corner) {
    double weight = 1;
    Index3 site = low;
    for (int axis = 0; axis < 3; ++axis) {
      weight *= corner[axis] == 1 ? fraction[axis] : 1 - fraction[axis];
      site[axis] += corner[axis];
    }
    if (std::abs(weight) < least_corner_weight) return;
    const int node = topology.node_at(site);
    whole = whole && node >= 0;
    if (node >= 0 && !topology.is_ghost(node))
      weights.push_back({static_cast<std::size_t>(node), weight});
  });
  return weights;
}

Weights pores_nearby(const Topology& topology, Index3 low, double reach) {
  const Grid& grid = topology.grid();
  const auto layers = static_cast<int>(std::min<double>(reach, std::ranges::max(topology.size())));
  Index3 window{1, 1, 1};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    low[axis] += 1 - layers;
    window[axis] = 2 * layers;
    if (topology.periodic(axis)) continue;
    window[axis] = std::min(low[axis] + window[axis], grid.size[axis]) - std::max(low[axis], 0);
    low[axis] = std::max(low[axis], 0);
  }
  Weights weights;
  for_each_index(low, window, [&](const Index3& site) {
    const int node = topology.own_node_at(site);
    if (node >= 0) weights.push_back({static_cast<std::size_t>(node), 1});
  });
  return weights;
}

}  // namespace

Weights LatticeInterface::interpolation(const Point& at, double reach) const {
  const Grid& grid = topology_.grid();
  Index3 low{};
  Point fraction;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (grid.size[axis] == 1) continue;
    const double position =
        (at[axis] - grid.bounds.min[axis]) / grid.spacing - (grid.voxels ? 0.5 : 0);
    low[axis] = static_cast<int>(std::floor(position));
    if (!topology_.periodic(axis)) low[axis] = std::clamp(low[axis], 0, grid.size[axis] - 2);
    fraction[axis] = position - low[axis];
  }
  if (const double cells = reach / grid.spacing * (1 + rounding_margin); cells >= 1)
    return pores_nearby(topology_, low, cells);
  bool whole = true;
  Weights weights = corner_weights(topology_, low, fraction, whole);
  if (!whole) {  // extrapolating past the outermost voxels is safe only with every corner
    weights = corner_weights(topology_, low, Box{{}, {1, 1, 1}}.clamp(fraction), whole);
  }
  return weights;
}

Weights LatticeInterface::pore_average(const Point& at, double width) const {
  const Grid& grid = topology_.grid();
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
  const Box window = Box::around(at, reach).within(grid.bounds);
  Weights weights;
  for_each_index(low, extent, [&](const Index3& site) {
    const int node = topology_.own_node_at(site);
    const double volume = node < 0 ? 0 : grid.cell(site).within(window).volume(grid.dimension);
    if (volume >= rounding_margin * grid.cell_volume())
      weights.push_back({static_cast<std::size_t>(node), volume / window.volume(grid.dimension)});
  });
  return weights;
}

}  // namespace poreweave
