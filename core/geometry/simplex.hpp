// Points, segments, triangles and tetrahedra, and cutting them exactly with planes.
#pragma once

#include <span>
#include <vector>

#include "core/geometry/point.hpp"

namespace poreweave {

struct Simplex {
  std::array<Point, 4> vertices;
  int dimension = 0;  // its own, which may be below that of the space

  [[nodiscard]] double measure() const;  // a point's is 1
  [[nodiscard]] Point centre() const;
  [[nodiscard]] Box bounds() const;
  [[nodiscard]] Point at(const Point& reference) const;
  [[nodiscard]] Simplex moved(const Point& shift) const;
  /// The unit normal on the side away from `inside`. The simplex must be one dimension below the
  /// space.
  [[nodiscard]] Point normal(const Point& inside) const;
};

/// The points with `dot(normal, x) <= offset`.
struct HalfSpace {
  Point normal;
  double offset = 0;
};

std::vector<HalfSpace> half_spaces(const Box& box, int dimension);
std::vector<HalfSpace> half_spaces(const Simplex& simplex);

/// Appends the part of `simplex` that lies in all the half-spaces, as simplices.
void clip(const Simplex& simplex, std::span<const HalfSpace> region, std::vector<Simplex>& pieces);

/// A box as simplices. Axes along which it is flat are skipped.
std::vector<Simplex> split(const Box& box);

double total_measure(std::span<const Simplex> simplices);

}  // namespace poreweave
