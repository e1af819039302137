#include "numerics/pore_flow/wall_smoothness.hpp"

#include "core/ranks/collectives.hpp"

namespace poreweave {

// The pores' volume over their walls' area says how wide they are. Splitting the voxels raises that
// width, and lowers the convex edges per wall face by as much. So the width is multiplied by the
// edges per face, relative to a round wall's.
double wall_smoothness(const Topology& topology) {
  constexpr double narrow = 3;  // voxels
  constexpr double wide = 6;
  const Grid& grid = topology.grid();
  const auto is_padding = [&](const Index3& site) {
    for (int axis = 0; axis < grid.dimension; ++axis) {
      if (site[axis] < grid.padding[axis] || site[axis] >= grid.size[axis] - grid.padding[axis])
        return true;
    }
    return false;
  };
  std::array<double, 3> counts{};  // of pores, of wall faces, and twice of convex edges
  topology.for_each_node([&](int /*node*/, const Index3& site) {
    if (is_padding(site)) return;
    ++counts[0];
    for (int wall = 0; wall < 2 * grid.dimension; ++wall) {
      if (topology.borders(site, wall ^ 1) || topology.node_at(stepped(site, wall)) >= 0) continue;
      ++counts[1];
      for (int along = 0; along < 2 * grid.dimension; ++along) {
        const Index3 next = stepped(site, along);
        if (along / 2 != wall / 2 && topology.node_at(next) >= 0 &&
            topology.node_at(stepped(next, wall)) >= 0)
          ++counts[2];
      }
    }
  });
  ranks::sum_in_place(counts);
  const auto [pores, faces, edges] = counts;
  if (faces == 0) return 0;
  const double of_round_wall = (2 - std::sqrt(2.0)) * (grid.dimension - 1);
  return std::clamp((pores / faces * edges / faces / of_round_wall - narrow) / (wide - narrow), 0.0,
                    1.0);
}

}  // namespace poreweave
