// Positions on a regular grid.
#pragma once

#include <array>
#include <cstddef>

namespace poreweave {

using Index3 = std::array<int, 3>;

inline std::size_t product(const Index3& size) {
  return static_cast<std::size_t>(size[0]) * size[1] * size[2];
}

/// The place of `index` in an array of `size` with x fastest.
inline std::size_t flatten(const Index3& index, const Index3& size) {
  return (static_cast<std::size_t>(index[2]) * size[1] + index[1]) * size[0] + index[0];
}

inline Index3 unflatten(std::size_t place, const Index3& size) {
  return {static_cast<int>(place % size[0]), static_cast<int>(place / size[0] % size[1]),
          static_cast<int>(place / size[0] / size[1])};
}

/// The next index in one of the directions +x, -x, +y, ...
inline Index3 stepped(Index3 index, int direction) {
  const int step = direction % 2 == 0 ? 1 : -1;
  // A computed subscript would send the index through memory, and stall whatever reads it next.
  for (int axis = 0; axis < 3; ++axis) index[axis] += axis == direction / 2 ? step : 0;
  return index;
}

/// Visits every index below `size`, x fastest.
template <class Visit>
void for_each_index(const Index3& size, const Visit& visit) {
  for (int z = 0; z < size[2]; ++z) {
    for (int y = 0; y < size[1]; ++y) {
      for (int x = 0; x < size[0]; ++x) visit(Index3{x, y, z});
    }
  }
}

/// Visits every index of the box of that size whose lowest index is `low`, x fastest.
template <class Visit>
void for_each_index(const Index3& low, const Index3& size, const Visit& visit) {
  for_each_index(size, [&](const Index3& index) {
    visit(Index3{low[0] + index[0], low[1] + index[1], low[2] + index[2]});
  });
}

/// Visits the first index of each of that box's lines along x.
template <class Visit>
void for_each_line(const Index3& low, const Index3& size, const Visit& visit) {
  if (size[0] > 0) for_each_index(low, {1, size[1], size[2]}, visit);
}

}  // namespace poreweave
