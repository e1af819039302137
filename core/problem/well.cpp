#include "core/problem/well.hpp"

#include <cmath>
#include <numbers>
#include <numeric>

namespace poreweave {

Box Well::extent(const Box& domain) const {
  Box box{position, position};
  if (!screen) return box;
  box.min[2] = std::isfinite(screen->first) ? screen->first : domain.min[2];
  box.max[2] = std::isfinite(screen->second) ? screen->second : domain.max[2];
  return box;
}

std::vector<ScreenPoint> screen_points(const Well& well, const Region& region) {
  // Relative to the region's diagonal. A well on the boundary is found despite rounded coordinates.
  constexpr double boundary_slack = 1e-7;
  const double slack = boundary_slack * norm(region.bounds().size());
  std::vector<ScreenPoint> points;
  const auto add = [&](const Point& at, double length) {
    if (const auto found = region.locate(at, slack)) points.push_back({*found, at, length});
  };
  if (!well.screen) {
    add(well.position, 1);
    return points;
  }

  const auto at = [&](double z) { return Point(well.position[0], well.position[1], z); };
  const auto cell_at = [&](double z) {
    const auto found = region.locate(at(z), slack);
    return found ? found->cell : region.mesh().cells.size();
  };
  // Bisection, until each piece lies in one cell.
  constexpr double longest_share = 0.01;   // of the screen, so that no gap in the mesh is skipped
  constexpr double shortest_share = 1e-7;  // of the screen: how closely a cell's face is located
  constexpr double inset = 1e-6;  // of the piece, so that an end on a face counts as inside
  const Box whole = well.extent(region.bounds());
  for (std::vector<std::pair<double, double>> open{{whole.min[2], whole.max[2]}}; !open.empty();) {
    const auto [low, high] = open.back();
    open.pop_back();
    const double middle = std::midpoint(low, high);
    const double length = high - low;
    const double share = length / whole.size()[2];
    if (share > longest_share || (share > shortest_share && cell_at(low + inset * length) !=
                                                                cell_at(high - inset * length))) {
      open.insert(open.end(), {{middle, high}, {low, middle}});
      continue;
    }
    for (const double side : {-0.5, 0.5})
      add(at(middle + side / std::numbers::sqrt3 * length), length / 2);
  }
  return points;
}

}  // namespace poreweave
