// The cell code. It knows nothing of addresses or of the order of a sweep, and `Value` is a float,
// a double or a vector of either. All is in lattice units.
#pragma once

#include "core/grid/stencil.hpp"
#include "core/portable.hpp"

namespace poreweave {

/// The parts of a direction's equilibrium that keep and that change sign with it.
template <class Value>
struct Equilibrium {
  Value even;
  Value odd;
};

/// e·v, without a multiplication.
template <class Value>
PW_CELL Value along_link(const Direction& direction, const Value (&vector)[3]) {
  Value along{};
  bool first = true;
  unroll<3>([&](auto axis) {
    if (direction.e[axis] == 0) return;
    const Value term = direction.e[axis] > 0 ? vector[axis] : -vector[axis];
    along = first ? term : along + term;
    first = false;
  });
  return along;
}

/// A direction's equilibrium for a concentration of 1, with each part times its `scale`. The scales
/// come first in the products. Directions then share those products, and a compiler cannot work out
/// all weights ahead of time and run out of registers.
template <class Real, class Value>
PW_CELL Equilibrium<Value> equilibrium(const Direction& direction, const Value (&velocity)[3],
                                       const Value& speed_squared,
                                       const Equilibrium<Value>& scale = {1, 1}) {
  const Value along = along_link(direction, velocity);
  Value even = static_cast<Real>(direction.weight) * scale.even;
  if (direction.isotropic != 0)
    even -= static_cast<Real>(direction.isotropic) * scale.even * speed_squared;
  return {even + static_cast<Real>(direction.even) * scale.even * along * along,
          static_cast<Real>(direction.odd) * scale.odd * along};
}

/// The population that crosses a link in a uniform field of 1: w + Q/2 + Q²/2, where Q is the
/// `flow` in its own direction. The square cancels numerical diffusion, and needs a rest direction
/// to draw on.
template <class Real, class Value>
PW_CELL Value link_equilibrium(Real weight, bool has_rest, const Value& flow) {
  const Value half = static_cast<Real>(0.5) * flow;
  return has_rest ? weight + half + half * flow : weight + half;
}

template <class Value>
struct CellCoefficients {
  Value odd_rate;   // 1/τ, which sets the diffusivity
  Value even_rate;  // the same in BGK; 2 - 1/τ in TRT, which makes the product 1/4
  Value source;
};

template <StencilName Name>
inline constexpr int stencil_size = stencil_of(Name).size;

template <StencilName Name>
inline constexpr Stencil stencil_constant = stencil_of(Name);

/// Carries solute at the node's own velocity.
template <StencilName Name, class Real, class Value>
struct NodeVelocity {
  Value velocity[3];

  /// The equilibrium that the collision adds to directions `First` and `First` + 1. `relaxed` is Σf
  /// times the even and the odd rate, plus the source.
  template <int First>
  PW_CELL Equilibrium<Value> target(const Equilibrium<Value>& relaxed,
                                    const Value& /*held*/) const {
    Value speed_squared = velocity[0] * velocity[0];
    unroll<stencil_constant<Name>.dimension - 1>(
        [&](auto axis) { speed_squared += velocity[axis + 1] * velocity[axis + 1]; });
    constexpr Direction direction = stencil_constant<Name>.directions[First];
    if constexpr (stencil_constant<Name>.moving > 2 * stencil_constant<Name>.dimension) {
      return equilibrium<Real>(direction, velocity, speed_squared, relaxed);
    } else {  // few weights fit in registers, and need not wait for the node's sum
      const Value one = static_cast<Real>(1) - Value{};
      const auto weights = equilibrium<Real>(direction, velocity, speed_squared, {one, one});
      return {weights.even * relaxed.even, weights.odd * relaxed.odd};
    }
  }
};

/// Carries solute by the flows over the links along the axes. Populations are measured against
/// what arrives in a uniform field, and relax to what leaves in one. So if the flows sum to zero,
/// a uniform field stays so to rounding, at any relaxation time.
template <StencilName Name, class Real, class Value, class Flow>
struct LinkFlows {
  Flow leaving;  // gives the flow out of the node in a direction

  template <int First>
  PW_CELL Equilibrium<Value> target(const Equilibrium<Value>& relaxed, const Value& held) const {
    constexpr auto weight = static_cast<Real>(stencil_constant<Name>.directions[First].weight);
    if constexpr (First >= 2 * stencil_constant<Name>.dimension) {
      return {weight * relaxed.even, Value{}};
    } else {
      constexpr auto quarter = static_cast<Real>(0.25);
      const Value ahead = leaving(First);
      const Value behind = leaving(First + 1);
      const Value spread = ahead + behind;
      // Products that need no flow come first: the directions share them.
      const Value even_rest = spread * (quarter * (held + held - relaxed.even));
      if constexpr (stencil_constant<Name>.moving < stencil_size<Name>) {
        return {(weight + quarter * (ahead * ahead + behind * behind)) * relaxed.even + even_rest,
                (ahead - behind) *
                    (spread * (quarter * (held + held - relaxed.odd)) + quarter * relaxed.odd)};
      } else {
        return {weight * relaxed.even + even_rest, (ahead - behind) * (quarter * relaxed.odd)};
      }
    }
  }
};

/// The sum of the populations from `First` to before `Last`, as a tree, so that fewer additions
/// wait for each other.
template <int First, int Last, class Value>
PW_CELL Value pairwise_sum(const Value* f) {
  if constexpr (Last - First == 1) {
    return f[First];
  } else {
    constexpr int middle = Last - First == 2 ? First + 1 : First + (Last - First + 2) / 4 * 2;
    return pairwise_sum<First, middle>(f) + pairwise_sum<middle, Last>(f);
  }
}

/// Relaxes a node's populations and adds its source. The concentration is Σf + source/2. Gives
/// the new Σf.
template <StencilName Name, class Real, class Value, class Carrier>
PW_CELL Value collide(Value (&f)[stencil_size<Name>], const CellCoefficients<Value>& cell,
                      const Carrier& carrier) {
  constexpr int moving = stencil_constant<Name>.moving;
  constexpr bool has_rest = moving < stencil_size<Name>;
  constexpr auto half = static_cast<Real>(0.5);

  const Value sum = pairwise_sum<0, stencil_size<Name>>(f);

  const Value even_kept = half - half * cell.even_rate;
  const Value odd_kept = half - half * cell.odd_rate;
  const Equilibrium<Value> relaxed{cell.even_rate * sum + cell.source,
                                   cell.odd_rate * sum + cell.source};
  [[maybe_unused]] Value half_moved{};
  unroll<moving / 2>([&](auto pair) {
    constexpr int i = 2 * decltype(pair)::value;
    const auto target = carrier.template target<i>(relaxed, sum + cell.source);
    const Value even = even_kept * (f[i] + f[i + 1]) + target.even;
    const Value odd = odd_kept * (f[i] - f[i + 1]) + target.odd;
    f[i] = even + odd;
    f[i + 1] = even - odd;
    half_moved = i == 0 ? even : half_moved + even;
  });
  // Taking the remainder keeps the rounding of the weights from drifting the mass.
  if constexpr (has_rest) f[moving] = sum + cell.source - 2 * half_moved;
  return sum + cell.source;
}

}  // namespace poreweave
