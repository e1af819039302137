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
  /// In 3D, unless it is a point: from this z to that. Infinite ends stand for the mesh's own.
  std::optional<std::pair<double, double>> screen;
  Expression rate;  // a volume a time, inward

  /// The part of its screen that lies at the heights of `domain`.
  [[nodiscard]] Box extent(const Box& domain) const;
};

struct ScreenPoint : Region::Location {
  Point at;
  double length = 1;  // that it stands for
};

/// A quadrature of the part that lies in the region, cell by cell.
std::vector<ScreenPoint> screen_points(const Well& well, const Region& region);

}  // namespace poreweave
