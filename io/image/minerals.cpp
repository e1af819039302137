#include "io/image/minerals.hpp"

#include <queue>

#include "core/reactions/network.hpp"

namespace poreweave {
namespace {

constexpr std::int8_t unlabelled = -2;

/// Spreads the solid's labels into the pores by a breadth-first search, so that what grows on a
/// mineral counts as that mineral.
void spread_labels(const Grid& grid, std::vector<std::int8_t>& minerals) {
  const auto for_each_beside = [&](const Index3& site, const auto& visit) {
    for (int side = 0; side < 2 * grid.dimension; ++side) {
      const Index3 next = stepped(site, side);
      if (next[side / 2] >= 0 && next[side / 2] < grid.size[side / 2] &&
          minerals[flatten(next, grid.size)] == unlabelled)
        visit(next);
    }
  };
  std::queue<Index3> front;
  for_each_index(grid.size, [&](const Index3& site) {
    bool is_wall = false;
    if (minerals[flatten(site, grid.size)] != unlabelled)
      for_each_beside(site, [&](const Index3& /*pore*/) { is_wall = true; });
    if (is_wall) front.push(site);
  });
  for (; !front.empty(); front.pop()) {
    const std::int8_t own = minerals[flatten(front.front(), grid.size)];
    for_each_beside(front.front(), [&](const Index3& next) {
      minerals[flatten(next, grid.size)] = own;
      front.push(next);
    });
  }
  std::ranges::replace(minerals, unlabelled, std::int8_t{-1});
}

}  // namespace

void label_minerals(Image& image, const PoreValues& pore, const Crop& crop,
                    std::span<const MineralLabel> labels, PoreSpace& pores) {
  Grid& grid = pores.shape;
  const auto minerals = std::make_shared<std::vector<std::int8_t>>(product(grid.size), unlabelled);
  const Index3 extent = crop.size();
  pores.minerals.assign(max_reactions, 0);
  for (int z = 0; z < extent[2]; ++z) {
    for_each_voxel(image, crop, z, [&](const Index3& at, double value) {
      const auto label = std::ranges::find(labels, value, &MineralLabel::value);
      const auto mineral = static_cast<std::int8_t>(grid.mask && !grid.mask->contains(at) ? -1
                                                    : label != labels.end() ? label->mineral
                                                    : pore.contains(value)  ? unlabelled
                                                                            : -1);
      (*minerals)[flatten({at[0] + crop.padding[0], at[1] + crop.padding[1], z + crop.padding[2]},
                          grid.size)] = mineral;
      if (mineral >= 0)
        pores.minerals[static_cast<std::uint8_t>(mineral)] +=
            1 / static_cast<double>(product(extent));
    });
  }
  spread_labels(grid, *minerals);
  grid.minerals = minerals;
}

}  // namespace poreweave
