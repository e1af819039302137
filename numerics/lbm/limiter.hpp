// Keeps a collision within the bounds, at any relaxation time and cell Péclet number.
//
// Its result becomes f_eq + a⁻ n⁻ + a⁺ n⁺, where n⁻ and n⁺ are the odd and even parts of its
// distance from equilibrium. Each population must lie between `low` and `high` times its weight in
// f_eq. The weights that arrive at a node sum to 1, so the next concentration is between them too.
// Cutting n⁻ adds diffusion along its link, and cutting n⁺ adds none. So each pair of directions
// has the largest a⁻ up to 1 that keeps the bounds, and a⁺ takes the room that is left. The node's
// mass depends on neither.
#pragma once

#include <cstdint>

#include "numerics/lbm/collision.hpp"

namespace poreweave {

/// Species that react share the least of their factors, or their invariants would drift. So each
/// is swept twice: once to measure, and once to collide.
enum class LimiterSweep : std::uint8_t { collide, measure_first, measure_next };

template <class Real>
struct LimiterView {
  const Real* bounds = nullptr;  // low and high; null without a limiter
  Real* factors = nullptr;       // [factor][node], with the populations' stride, if they are shared
  LimiterSweep sweep = LimiterSweep::collide;
};

/// a⁻ of each pair of directions, and then a⁺.
template <StencilName Name>
inline constexpr int factor_count = stencil_constant<Name>.moving / 2 + 1;

template <class Value>
PW_CELL Value lesser(const Value& a, const Value& b) {
  return a < b ? a : b;
}

template <class Real, class Value>
PW_CELL bool any_below(const Value& value, Real limit) {
  if constexpr (std::is_same_v<Value, Real>) {
    return value < limit;
  } else {
    const auto below = value < limit;
    auto any = below[0];
    unroll<sizeof(Value) / sizeof(Real)>([&](auto lane) { any |= below[static_cast<int>(lane)]; });
    return any != 0;
  }
}

/// Calls `visit(first direction, weights, n)` for each pair of populations, which sum to `held`
/// with the rest. The weights are what leaves in a uniform field of 1.
template <StencilName Name, class Real, class Value, class Carrier, class Visit>
PW_CELL void for_each_pair(const Value (&f)[stencil_size<Name>], const Value& held,
                           const Carrier& carrier, const Visit& visit) {
  constexpr auto half = static_cast<Real>(0.5);
  const Value one = static_cast<Real>(1) - Value{};
  unroll<stencil_constant<Name>.moving / 2>([&](auto pair) {
    constexpr int i = 2 * decltype(pair)::value;
    const auto weights = carrier.template target<i>(Equilibrium<Value>{one, one}, one);
    visit(i, weights,
          Equilibrium<Value>{half * (f[i] + f[i + 1]) - weights.even * held,
                             half * (f[i] - f[i + 1]) - weights.odd * held});
  });
}

/// Finds the largest factors that keep the bounds, and gives false if it is certain that all are 1.
/// Smaller factors keep the bounds too, since a part that leads away from a bound is given no
/// credit.
template <StencilName Name, class Real, class Value, class Carrier>
PW_CELL bool find_factors(const Value (&f)[stencil_size<Name>], const Value& held, Real low,
                          Real high, const Carrier& carrier, Value (&factors)[factor_count<Name>]) {
  constexpr int moving = stencil_constant<Name>.moving;
  constexpr Real one = 1;
  const Value zero{};
  const auto positive = [&](const Value& value) -> Value { return value > zero ? value : zero; };
  const auto size = [&](const Value& value) -> Value { return value > -value ? value : -value; };
  const Value above = positive(high - held);
  const Value below = positive(held - low);
  for (Value& factor : factors) factor = one - zero;

  const Value nearer = lesser(above, below);
  Value margin = zero;
  Value rest_weight = one - zero;
  for_each_pair<Name, Real>(f, held, carrier, [&](int, const auto& weights, const auto& n) {
    margin =
        lesser(margin, (weights.even - size(weights.odd)) * nearer - size(n.even) - size(n.odd));
    rest_weight -= weights.even + weights.even;
  });
  const Value rest_part =
      moving < stencil_size<Name> ? f[stencil_size<Name> - 1] - rest_weight * held : zero;
  if (!any_below(lesser(margin, positive(rest_weight) * nearer - size(rest_part)), Real{}))
    return false;

  const auto fit = [&](Value& factor, const Value& part, const Value& room) {
    factor = factor * size(part) > room ? room / size(part) : factor;
  };
  Value& even_factor = factors[moving / 2];
  for_each_pair<Name, Real>(f, held, carrier, [&](int i, const auto& weights, const auto& n) {
    // The odd part raises one of the two, and lowers the other.
    const Value lean = n.odd > zero ? weights.odd : -weights.odd;
    const Value raised = positive(weights.even + lean);
    const Value lowered = positive(weights.even - lean);
    fit(factors[i / 2], n.odd, lesser(raised * above, lowered * below));
    const Value taken = factors[i / 2] * size(n.odd);
    fit(even_factor, n.even,
        positive(n.even > zero ? lesser(raised * above - taken, lowered * above)
                               : lesser(lowered * below - taken, raised * below)));
  });
  fit(even_factor, rest_part, positive(rest_weight) * (rest_part > zero ? above : below));
  return true;
}

template <StencilName Name, class Real, class Value, class Carrier>
PW_CELL void limit(Value (&f)[stencil_size<Name>], const Value& held,
                   const Value (&factors)[factor_count<Name>], const Carrier& carrier) {
  constexpr int moving = stencil_constant<Name>.moving;
  constexpr Real one = 1;
  for_each_pair<Name, Real>(f, held, carrier, [&](int i, const auto&, const auto& n) {
    const Value even = (one - factors[moving / 2]) * n.even;
    const Value odd = (one - factors[i / 2]) * n.odd;
    f[i] -= even + odd;
    f[i + 1] -= even - odd;
    if (moving < stencil_size<Name>) f[stencil_size<Name> - 1] += even + even;
  });
}

}  // namespace poreweave
