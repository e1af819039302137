// Measured data that an expression looks up: a series in time, or a field of equal blocks. Each is
// one array of numbers, so that it can be copied to a device whole.
#pragma once

#include <cmath>
#include <cstddef>

#include "core/portable.hpp"

namespace poreweave {

/// The layout is: the number of points n; 1 for linear interpolation or 0 for steps; n times; n
/// values.
struct SeriesTable {
  const double* data;

  [[nodiscard]] PW_CELL int size() const { return static_cast<int>(data[0]); }
  [[nodiscard]] PW_CELL bool is_linear() const { return data[1] != 0; }
  [[nodiscard]] PW_CELL double time(int point) const { return data[2 + point]; }
  [[nodiscard]] PW_CELL double value(int point) const { return data[2 + size() + point]; }

  /// The number of points up to and at `t`.
  [[nodiscard]] PW_CELL int passed(double t) const {
    int low = 0;
    for (int high = size(); low < high;) {
      const int middle = low + (high - low) / 2;
      time(middle) <= t ? low = middle + 1 : high = middle;
    }
    return low;
  }

  [[nodiscard]] PW_CELL double at(double t) const {
    const int next = passed(t);
    if (next == 0) return value(0);
    if (next == size() || !is_linear()) return value(next - 1);
    return value(next - 1) +
           (value(next) - value(next - 1)) * (t - time(next - 1)) / (time(next) - time(next - 1));
  }

  [[nodiscard]] PW_CELL bool jumps_at(int point) const {
    return point > 0 && value(point) != value(point - 1) &&
           (!is_linear() || time(point) == time(point - 1));
  }
};

/// The layout is: the number of blocks along each axis (3); the box's low corner (3) and its high
/// corner (3); the least and the greatest value (2); the values, x fastest.
struct FieldTable {
  static constexpr int header = 11;
  const double* data;

  [[nodiscard]] PW_CELL int blocks(int axis) const { return static_cast<int>(data[axis]); }
  [[nodiscard]] PW_CELL double low(int axis) const { return data[3 + axis]; }
  [[nodiscard]] PW_CELL double high(int axis) const { return data[6 + axis]; }
  [[nodiscard]] PW_CELL double least() const { return data[9]; }
  [[nodiscard]] PW_CELL double greatest() const { return data[10]; }

  [[nodiscard]] PW_CELL double value(int i, int j, int k) const {
    return data[header + (static_cast<std::size_t>(k) * blocks(1) + j) * blocks(0) + i];
  }

  /// Whether x is in the box along that axis, with room for corners that were typed to a few
  /// digits.
  [[nodiscard]] PW_CELL bool covers(int axis, double x) const {
    constexpr double typing_error = 1e-6;  // relative to the box's edge: six digits
    const double slack = typing_error * (high(axis) - low(axis));
    return x >= low(axis) - slack && x <= high(axis) + slack;
  }

  /// The index along an axis of the block that is nearest to `x`, after `x` is moved by `shift`
  /// blocks.
  [[nodiscard]] PW_CELL int block(int axis, double x, double shift = 0) const {
    const double place = (x - low(axis)) / (high(axis) - low(axis)) * blocks(axis) + shift;
    return place >= blocks(axis) ? blocks(axis) - 1 : place > 0 ? static_cast<int>(place) : 0;
  }

  /// The value of the block that holds the point, or NaN outside the box.
  [[nodiscard]] PW_CELL double at(double x, double y, double z) const {
    if (!covers(0, x) || !covers(1, y) || !covers(2, z)) return NAN;
    return value(block(0, x), block(1, y), block(2, z));
  }
};

}  // namespace poreweave
