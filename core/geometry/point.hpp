// Points and boxes. All have three coordinates; those past the problem's dimension are zero.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string>

namespace poreweave {

struct Point : std::array<double, 3> {
  constexpr Point(double x = 0, double y = 0, double z = 0) : array{x, y, z} {}
};

inline Point operator+(const Point& a, const Point& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Point operator-(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline Point operator*(double s, const Point& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline Point& operator+=(Point& a, const Point& b) { return a = a + b; }
inline double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline double norm(const Point& a) { return std::sqrt(dot(a, a)); }
inline Point normalised(const Point& a) { return (1 / norm(a)) * a; }

inline Point along(int axis, double length = 1) {
  Point vector;
  vector[axis] = length;
  return vector;
}

/// `length` along each of the first `dimension` axes.
inline Point diagonal(int dimension, double length) {
  return {length, dimension > 1 ? length : 0, dimension > 2 ? length : 0};
}

/// As "(0.5, 1, 0)".
std::string to_string(const Point& x);

/// Closed and axis-aligned; empty until something is included.
struct Box {
  static constexpr double far = std::numeric_limits<double>::infinity();
  Point min{far, far, far};
  Point max{-far, -far, -far};

  [[nodiscard]] static Box around(const Point& centre, const Point& reach) {
    return {centre - reach, centre + reach};
  }
  void include(const Box& other) {
    for (int axis = 0; axis < 3; ++axis) {
      min[axis] = std::min(min[axis], other.min[axis]);
      max[axis] = std::max(max[axis], other.max[axis]);
    }
  }
  void include(const Point& x) { include(Box{x, x}); }
  [[nodiscard]] bool meets(const Box& other) const {
    for (int axis = 0; axis < 3; ++axis) {
      if (min[axis] > other.max[axis] || max[axis] < other.min[axis]) return false;
    }
    return true;
  }
  [[nodiscard]] bool contains(const Point& x) const { return meets({x, x}); }
  [[nodiscard]] Point clamp(Point x) const {
    for (int axis = 0; axis < 3; ++axis) x[axis] = std::clamp(x[axis], min[axis], max[axis]);
    return x;
  }
  /// The part of this box inside `other`, flattened onto its side if there is none.
  [[nodiscard]] Box within(const Box& other) const { return {other.clamp(min), other.clamp(max)}; }
  [[nodiscard]] Box grown(const Point& margin) const { return {min - margin, max + margin}; }
  [[nodiscard]] Point size() const { return max - min; }
  [[nodiscard]] Point centre() const { return 0.5 * (min + max); }
  [[nodiscard]] double volume(int dimension) const {
    double product = 1;
    for (int axis = 0; axis < dimension; ++axis) product *= max[axis] - min[axis];
    return product;
  }
};

/// The sides of a box are numbered xmin, xmax, ymin, ... from 0.
inline constexpr std::array<const char*, 6> side_names{"xmin", "xmax", "ymin",
                                                       "ymax", "zmin", "zmax"};
inline Point side_normal(int side) { return along(side / 2, side % 2 == 0 ? -1 : 1); }
inline double side_position(const Box& box, int side) {
  return (side % 2 == 0 ? box.min : box.max)[side / 2];
}

}  // namespace poreweave
