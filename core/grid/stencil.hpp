// The discrete velocity sets.
#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

namespace poreweave {

enum class StencilName : std::uint8_t { d1q2, d1q3, d2q4, d2q5, d2q9, d3q7, d3q19 };

inline constexpr std::array<const char*, 7> stencil_names{"D1Q2", "D1Q3", "D2Q4", "D2Q5",
                                                          "D2Q9", "D3Q7", "D3Q19"};
inline constexpr int max_directions = 19;

/// A lattice velocity. Its equilibrium for u = 1 in a flow v, in lattice units, is
/// `weight + odd (e·v) + even (e·v)² - isotropic v²`.
struct Direction {
  int e[3] = {};
  double weight = 0;
  double odd = 0;
  double even = 0;
  double isotropic = 0;
  /// The first of the directions that mirrors turn this one into; they are consecutive.
  int family = 0;
  /// This direction with its component along an axis reversed.
  int mirrored[3] = {};
  unsigned entrances = 0;  // a bit for each side of a box through which it enters
};

/// Direction `s` below 2 × dimension enters through side `s` of a box, and `i ^ 1` is opposite
/// to `i`. The rest direction, if there is one, comes last.
struct Stencil {
  int dimension = 0;
  int size = 0;
  int moving = 0;
  double sound_speed_squared = 0;
  Direction directions[max_directions] = {};
  StencilName name{};
};

constexpr int opposite(int direction) { return direction % 2 == 0 ? direction + 1 : direction - 1; }

constexpr void find_mirror_images(Stencil& stencil) {
  for (int i = 0; i < stencil.moving; ++i) {
    Direction& direction = stencil.directions[i];
    for (int axis = 0; axis < 3; ++axis) {
      if (direction.e[axis] != 0)
        direction.entrances |= 1U << (2 * axis + (direction.e[axis] > 0 ? 0 : 1));
      for (int j = 0; j < stencil.moving; ++j) {
        bool match = true;
        for (int a = 0; a < 3; ++a) {
          match = match && stencil.directions[j].e[a] == (a == axis ? -1 : 1) * direction.e[a];
        }
        if (match) direction.mirrored[axis] = j;
      }
    }
  }
}

constexpr Stencil make_stencil(StencilName name, int dimension, bool rest, double axis_weight,
                               double diagonal_weight) {
  Stencil stencil;
  stencil.name = name;
  stencil.dimension = dimension;
  const double cs2 = 2 * axis_weight + 4 * (dimension - 1) * diagonal_weight;
  stencil.sound_speed_squared = cs2;
  // With axes and a rest direction only, this shorter form gets v_a² into the second moment.
  const bool per_axis = rest && diagonal_weight == 0;
  const auto add_pair = [&](Direction direction, double weight, int family) {
    direction.weight = weight;
    direction.odd = weight / cs2;
    direction.even = per_axis ? 0.5 : weight / (2 * cs2 * cs2);
    direction.isotropic = per_axis ? 0 : weight / (2 * cs2);
    direction.family = family;
    stencil.directions[stencil.size++] = direction;
    for (int& component : direction.e) component = -component;
    stencil.directions[stencil.size++] = direction;
  };
  for (int axis = 0; axis < dimension; ++axis) {
    Direction direction;
    direction.e[axis] = 1;
    add_pair(direction, axis_weight, stencil.size);
  }
  for (int first = 0; first < dimension && diagonal_weight > 0; ++first) {
    for (int second = first + 1; second < dimension; ++second) {
      const int family = stencil.size;
      for (int sign = 1; sign >= -1; sign -= 2) {
        Direction direction;
        direction.e[first] = 1;
        direction.e[second] = sign;
        add_pair(direction, diagonal_weight, family);
      }
    }
  }
  stencil.moving = stencil.size;
  if (rest) ++stencil.size;
  find_mirror_images(stencil);
  return stencil;
}

constexpr Stencil stencil_of(StencilName name) {
  switch (name) {
    case StencilName::d1q2: return make_stencil(name, 1, false, 1.0 / 2, 0);
    case StencilName::d1q3: return make_stencil(name, 1, true, 1.0 / 6, 0);
    case StencilName::d2q4: return make_stencil(name, 2, false, 1.0 / 4, 0);
    case StencilName::d2q5: return make_stencil(name, 2, true, 1.0 / 6, 0);
    case StencilName::d2q9: return make_stencil(name, 2, true, 1.0 / 9, 1.0 / 36);
    case StencilName::d3q7: return make_stencil(name, 3, true, 1.0 / 8, 0);
    case StencilName::d3q19: break;
  }
  return make_stencil(name, 3, true, 1.0 / 18, 1.0 / 36);
}

/// The default: axes and a rest direction.
constexpr StencilName axis_stencil(int dimension) {
  return std::array{StencilName::d1q3, StencilName::d2q5, StencilName::d3q7}[dimension - 1];
}

/// Calls `body` with `name` as a compile-time constant.
template <int Candidate = 0, class Body>
void with_stencil(StencilName name, const Body& body) {
  if constexpr (Candidate < static_cast<int>(stencil_names.size())) {
    constexpr auto candidate = static_cast<StencilName>(Candidate);
    if (name == candidate) {
      body(std::integral_constant<StencilName, candidate>{});
    } else {
      with_stencil<Candidate + 1>(name, body);
    }
  }
}

}  // namespace poreweave
