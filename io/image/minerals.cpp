#include "io/image/minerals.hpp"

#include <queue>

#include "core/reactions/network.hpp"

namespace poreweave {
namespace {

constexpr std::int8_t unlabelled = -2;

/// Layer by layer into the pores, so that what grows on a mineral counts as that mineral.
void spread(const Grid& grid, std::vector<std::int8_t>& minerals) {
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
  std::vector<std::int8_t> by_value(UINT16_MAX + 1, -1);
  for (int value = std::max(pore.least, 0); value <= std::min<int>(pore.most, UINT16_MAX); ++value)
    by_value[value] = unlabelled;
  for (const MineralLabel& label : labels)
    by_value[label.value] = static_cast<std::int8_t>(label.mineral);
  Grid& grid = pores.shape;
  const auto minerals = std::make_shared<std::vector<std::int8_t>>(product(grid.size), unlabelled);
  Index3 extent{};
  for (int axis = 0; axis < 3; ++axis) extent[axis] = crop.high[axis] - crop.low[axis];
  pores.minerals.assign(max_reactions, 0);
  for (int z = 0; z < extent[2]; ++z) {
    const Image::Slice slice = image.slice(crop.low[2] + z);
    for_each_index({extent[0], extent[1], 1}, [&](const Index3& at) {
      const std::int8_t mineral =
          by_value[slice[flatten({crop.low[0] + at[0], crop.low[1] + at[1], 0}, image.size())]];
      (*minerals)[flatten({at[0] + crop.padding[0], at[1] + crop.padding[1], z + crop.padding[2]},
                          grid.size)] = mineral;
      if (mineral >= 0)
        pores.minerals[static_cast<std::uint8_t>(mineral)] +=
            1 / static_cast<double>(product(extent));
    });
  }
  spread(grid, *minerals);
  grid.minerals = minerals;
}

}  // namespace poreweave
