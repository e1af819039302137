// A well, and where it is open to a mesh.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/geometry/region.hpp"

namespace poreweave {

struct Well {
  Point position;
  /// The z of the two ends of the screen, for a well in 3D that is not a point. Infinite ends stand
  /// for the bottom and the top of the mesh.
  std::optional<std::pair<double, double>> screen;
  Expression rate;  // the volume per unit time that it injects; negative if it pumps

  /// The part of its screen that lies at the heights of `domain`.
  [[nodiscard]] Box extent(const Box& domain) const;
};

struct ScreenPoint : Region::Location {
  Point at;
  double length = 1;  // the length of screen that the point stands for
};

/// A quadrature of the part of the well's screen that lies in the region, cell by cell.
std::vector<ScreenPoint> screen_points(const Well& well, const Region& region);

}  // namespace poreweave
