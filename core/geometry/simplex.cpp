#include "core/geometry/simplex.hpp"

namespace poreweave {

double Simplex::measure() const {
  if (dimension == 0) return 1;
  const Point first = vertices[1] - vertices[0];
  if (dimension == 1) return norm(first);
  const Point area = cross(first, vertices[2] - vertices[0]);
  return dimension == 2 ? norm(area) / 2 : std::abs(dot(area, vertices[3] - vertices[0])) / 6;
}

Point Simplex::centre() const { return at(diagonal(3, 1.0 / (dimension + 1))); }

Box Simplex::bounds() const {
  Box box;
  for (int k = 0; k <= dimension; ++k) box.include(vertices[k]);
  return box;
}

Point Simplex::at(const Point& reference) const {
  Point x = vertices[0];
  for (int k = 0; k < dimension; ++k) x += reference[k] * (vertices[k + 1] - vertices[0]);
  return x;
}

Simplex Simplex::moved(const Point& shift) const {
  Simplex result = *this;
  for (Point& vertex : result.vertices) vertex += shift;
  return result;
}

Point Simplex::normal(const Point& inside) const {
  const Point first = dimension > 0 ? vertices[1] - vertices[0] : along(1);
  const Point second = dimension > 1 ? vertices[2] - vertices[0] : along(2);
  const Point unit = normalised(cross(first, second));
  return dot(unit, inside - vertices[0]) > 0 ? -1 * unit : unit;
}

std::vector<HalfSpace> half_spaces(const Box& box, int dimension) {
  std::vector<HalfSpace> planes;
  for (int axis = 0; axis < dimension; ++axis) {
    planes.push_back({along(axis, -1), -box.min[axis]});
    planes.push_back({along(axis), box.max[axis]});
  }
  return planes;
}

std::vector<HalfSpace> half_spaces(const Simplex& simplex) {
  std::vector<HalfSpace> planes;
  for (int opposite = 0; opposite <= simplex.dimension; ++opposite) {
    Simplex face = simplex;
    face.vertices[opposite] = face.vertices[face.dimension--];
    const Point normal = face.normal(simplex.vertices[opposite]);
    planes.push_back({normal, dot(normal, face.vertices[0])});
  }
  return planes;
}

void clip(const Simplex& simplex, std::span<const HalfSpace> region, std::vector<Simplex>& pieces) {
  // The error of a height, relative to the largest coordinate: some dozens of roundings.
  constexpr double height_rounding = 1e-14;
  std::size_t first_cut = region.size();
  std::array<int, 2> edge{};
  double fraction = 0;
  for (std::size_t plane = 0; plane < region.size(); ++plane) {
    std::array<double, 4> height{};
    double scale = 0;
    int low = 0;
    int high = 0;
    for (int k = 0; k <= simplex.dimension; ++k) {
      const Point& x = simplex.vertices[k];
      height[k] = dot(region[plane].normal, x) - region[plane].offset;
      scale = std::max({scale, std::abs(x[0]), std::abs(x[1]), std::abs(x[2])});
      if (height[k] < height[low]) low = k;
      if (height[k] > height[high]) high = k;
    }
    const double rounding = height_rounding * scale;  // nearer vertices count as on the plane
    if (height[high] <= rounding) continue;
    if (height[low] >= -rounding) return;
    if (first_cut == region.size()) {
      first_cut = plane;
      edge = {low, high};
      fraction = height[low] / (height[low] - height[high]);
    }
  }
  if (first_cut == region.size()) {
    pieces.push_back(simplex);
    return;
  }
  // Splitting at a point of a crossing edge leaves two simplices with fewer such edges.
  const Point& from = simplex.vertices[edge[0]];
  const Point crossing = from + fraction * (simplex.vertices[edge[1]] - from);
  for (const int end : edge) {
    Simplex half = simplex;
    half.vertices[end] = crossing;
    clip(half, region.subspan(first_cut), pieces);
  }
}

std::vector<Simplex> split(const Box& box) {
  std::vector<int> axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (box.max[axis] > box.min[axis]) axes.push_back(axis);
  }
  std::vector<Simplex> simplices;
  do {  // one for each path along the edges from the low corner to the high one
    Simplex path{{box.min}};
    for (const int axis : axes) {
      Point next = path.vertices[path.dimension];
      next[axis] = box.max[axis];
      path.vertices[++path.dimension] = next;
    }
    simplices.push_back(path);
  } while (std::ranges::next_permutation(axes).found);
  return simplices;
}

double total_measure(std::span<const Simplex> simplices) {
  double total = 0;
  for (const Simplex& simplex : simplices) total += simplex.measure();
  return total;
}

}  // namespace poreweave
