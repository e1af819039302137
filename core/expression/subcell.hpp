// Features of an expression that are smaller than a cell, which nodes and Gauss points miss.
//
// Interval arithmetic finds the cells that may hold one. Such a cell is then bisected, wherever the
// bound on its integral is widest.
#pragma once

#include <map>

#include "core/expression/interval.hpp"

namespace poreweave {

/// By cell: boxes that tile its bounding box, in each of which the data are nearly smooth.
using Subdivisions = std::map<std::size_t, std::vector<Box>>;

/// Whether the field may jump in the box, or change there by more than half of its magnitude and by
/// more than `negligible`. If it is not rough in a box, it is not rough in any part of that box.
bool is_rough(const Expression& field, const Box& box, double negligible);

enum class Extremes : std::uint8_t { both, maxima };

/// A point of the box at which the field has a peak or a trough that is narrower than `widths`
/// times the box, along some axis. The field is not evaluated outside `domain`.
std::optional<Point> narrow_feature(const Expression& field, const Box& box, double widths,
                                    const Box& domain, Extremes sought = Extremes::both);

/// Boxes that tile `box`, in which the fields are as smooth as that many bisections can make them.
std::vector<Box> subdivide(std::span<const Expression> fields, const Box& box, int bisections);

/// Calls `visit(x, volume)` at two Gauss points along each axis on which the box is not flat.
void integrate(const Box& box, const std::function<void(const Point&, double)>& visit);

struct CellMean {
  double arithmetic = 0;
  /// By axis: the field's mean as a conductivity, in parallel across that axis and in series along
  /// it. That is exact for layers.
  Point conducting;
};

CellMean mean_over(const Expression& field, std::span<const Box> parts);

}  // namespace poreweave
