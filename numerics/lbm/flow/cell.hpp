// The cell code of the flow: incompressible, with two relaxation times. Populations count from
// those at rest, and their sum is three times the pressure. All is in lattice units.
#pragma once

#include "numerics/lbm/cell.hpp"

namespace poreweave {

struct FlowView {
  Populations<double> populations;
  double even_rate = 0;
  double odd_rate = 0;
  double force[3] = {};
  double inertia = 0;  // 1, or 0 for Stokes flow
};

template <StencilName Name>
struct FlowCell {
  using Real = double;
  static constexpr StencilName stencil = Name;
  static constexpr bool limited = false;
  static constexpr bool may_react = false;
  FlowView lattice;

  template <class Value, class Read, class Write>
  PW_CELL bool operator()(Value (&f)[stencil_size<Name>], const Read& /*read*/,
                          const Write& /*write*/) const {
    constexpr int moving = stencil_constant<Name>.moving;
    Value sum = f[moving];
    Value momentum[3] = {};
    unroll<moving / 2>([&](auto pair) {
      constexpr int i = 2 * decltype(pair)::value;
      constexpr Direction direction = stencil_constant<Name>.directions[i];
      const Value odd = f[i] - f[i + 1];
      f[i] += f[i + 1];
      f[i + 1] = odd;
      sum += f[i];
      unroll<3>([&](auto axis) {
        if (direction.e[axis] != 0) momentum[axis] += direction.e[axis] > 0 ? odd : -odd;
      });
    });
    Value velocity[3];
    Value speed_squared{};
    unroll<stencil_constant<Name>.dimension>([&](auto axis) {
      velocity[axis] = momentum[axis] + 0.5 * lattice.force[axis];
      speed_squared += velocity[axis] * velocity[axis];
    });
    const double curved = lattice.even_rate * lattice.inertia;
    const Value level = lattice.even_rate * sum - 1.5 * curved * speed_squared;
    const double even_kept = 0.5 - 0.5 * lattice.even_rate;
    const double odd_kept = 0.5 - 0.5 * lattice.odd_rate;
    Value half_moved{};
    unroll<moving / 2>([&](auto pair) {
      constexpr int i = 2 * decltype(pair)::value;
      constexpr Direction direction = stencil_constant<Name>.directions[i];
      const Value along = along_link(direction, velocity);
      const Value even =
          even_kept * f[i] + direction.weight * level + direction.even * curved * along * along;
      const Value odd = odd_kept * f[i + 1] +
                        direction.odd * (lattice.odd_rate * along +
                                         (odd_kept + 0.5) * along_link(direction, lattice.force));
      f[i] = even + odd;
      f[i + 1] = even - odd;
      half_moved += even;
    });
    f[moving] = sum - (half_moved + half_moved);
    return true;
  }
};

constexpr StencilName flow_stencil(int dimension) {
  return dimension == 2 ? StencilName::d2q9 : StencilName::d3q19;
}

template <class Body>
void with_cell(StencilName stencil, const FlowView& lattice, const Body& body) {
  stencil == StencilName::d2q9 ? body(FlowCell<StencilName::d2q9>{lattice})
                               : body(FlowCell<StencilName::d3q19>{lattice});
}

}  // namespace poreweave
