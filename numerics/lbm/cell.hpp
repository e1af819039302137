// What a stream-collide kernel is given, on either processor.
#pragma once

#include <cmath>

#include "numerics/lbm/limiter.hpp"
#include "numerics/lbm/populations.hpp"

namespace poreweave {

template <class Real>
struct NodeField {
  const Real* values = nullptr;  // null if uniform
  Real uniform = 0;

  PW_CELL Real operator[](std::size_t node) const {
    return values != nullptr ? values[node] : uniform;
  }
};

/// One species on one lattice.
template <class Real>
struct LatticeView {
  Populations<Real> populations;
  NodeField<Real> rate;
  NodeField<Real> source;
  NodeField<Real> velocity[3];
  /// A solved flow, in place of the velocity, or null: SolvedFlow::links in lattice units, as
  /// [direction][node] with the populations' stride.
  const Real* flows = nullptr;
  /// The concentrations as the fast reactions last left them. A sum of populations would not hold
  /// the digits of a trace species.
  const double* equilibrated = nullptr;
  bool two_rates = true;
  LimiterView<Real> limiter;

  [[nodiscard]] bool varies() const {
    return rate.values || source.values || velocity[0].values || velocity[1].values ||
           velocity[2].values;
  }

  /// What arrives in a moving direction where the concentration is 1 all round.
  PW_CELL double uniform_arrival(const Stencil& stencil, std::size_t node, int direction) const {
    const Direction& along = stencil.directions[direction];
    if (flows == nullptr) {
      const double v[3] = {velocity[0][node], velocity[1][node], velocity[2][node]};
      const Equilibrium<double> parts =
          equilibrium<double>(along, v, v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
      return parts.even + parts.odd;
    }
    return link_equilibrium(along.weight, stencil.moving < stencil.size,
                            flow_in(stencil, node, direction));
  }

  /// In that uniform field: the population that enters through a side, plus the one that leaves
  /// through it.
  PW_CELL double uniform_pair(const Stencil& stencil, std::size_t node, int side,
                              bool on_face) const {
    if (flows != nullptr) {
      const double entering = uniform_arrival(stencil, node, side);
      return entering + (on_face ? uniform_arrival(stencil, node, side ^ 1)
                                 : entering - flow_in(stencil, node, side));
    }
    const double v[3] = {velocity[0][node], velocity[1][node], velocity[2][node]};
    return 2 *
           equilibrium<double>(stencil.directions[side], v, v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
               .even;
  }

  PW_CELL double flow_in(const Stencil& stencil, std::size_t node, int direction) const {
    return direction < 2 * stencil.dimension
               ? -static_cast<double>(flows[populations.own_slot(node, direction ^ 1)])
               : 0.0;
  }

  /// The concentration that is reported between two coupling steps.
  PW_CELL double reported(const Stencil& stencil, std::size_t node) const {
    return equilibrated != nullptr ? equilibrated[node] : concentration(stencil, node);
  }
  PW_CELL double concentration(const Stencil& stencil, std::size_t node) const {
    return populations.sum(stencil, node) + 0.5 * static_cast<double>(source[node]);
  }
};

enum class Coefficients : std::uint8_t { uniform, by_node, by_link };

/// What a sweep does to the populations of a node, or of a vector of nodes. `read(array)` gives an
/// array's entries for those nodes, and `write(array, value)` sets them.
template <StencilName Name, class Number, Coefficients Kind, bool Limited = false>
struct TransportCell {
  using Real = Number;
  static constexpr StencilName stencil = Name;
  static constexpr bool limited = Limited;
  static constexpr bool may_react = Kind != Coefficients::uniform;
  LatticeView<Real> lattice;

  /// Collides the populations `f`, and says whether to store them. A limiter's sweep that only
  /// measures does not.
  template <class Value, class Read, class Write>
  PW_CELL bool operator()(Value (&f)[stencil_size<Name>], const Read& read,
                          const Write& write) const {
    const auto value = [&](const NodeField<Real>& field) -> Value {
      return Kind != Coefficients::uniform && field.values ? read(field.values)
                                                           : field.uniform - Value{};
    };
    const Value odd_rate = value(lattice.rate);
    const CellCoefficients<Value> cell{
        odd_rate, lattice.two_rates ? static_cast<Real>(2) - odd_rate : odd_rate,
        value(lattice.source)};
    if constexpr (Kind == Coefficients::by_link) {
      const auto flow = [&](int direction) {
        return read(lattice.flows + lattice.populations.own_slot(0, direction));
      };
      // The limiter reads the flows again. A CPU finds them in its cache, but a GPU would wait.
      constexpr int held =
          Limited && std::is_same_v<Value, Real> ? 2 * stencil_constant<Name>.dimension : 0;
      [[maybe_unused]] Value flows[held + 1];
      unroll<held>([&](auto direction) { flows[direction] = flow(direction); });
      const auto leaving = [&](int direction) {
        return held > 0 ? flows[direction] : flow(direction);
      };
      return relax(f, cell, LinkFlows<Name, Real, Value, decltype(leaving)>{leaving}, read, write);
    } else {
      return relax(
          f, cell,
          NodeVelocity<Name, Real, Value>{
              {value(lattice.velocity[0]), value(lattice.velocity[1]), value(lattice.velocity[2])}},
          read, write);
    }
  }

 private:
  template <class Value, class Carrier, class Read, class Write>
  PW_CELL bool relax(Value (&f)[stencil_size<Name>], const CellCoefficients<Value>& cell,
                     const Carrier& carrier, [[maybe_unused]] const Read& read,
                     [[maybe_unused]] const Write& write) const {
    // A GPU loads the bounds together with the populations only if every path reads them. The test
    // with isfinite below serves just that: the bounds are always finite.
    [[maybe_unused]] const Real low = Limited ? lattice.limiter.bounds[0] : 0;
    [[maybe_unused]] const Real high = Limited ? lattice.limiter.bounds[1] : 0;
    [[maybe_unused]] const Value held = collide<Name, Real>(f, cell, carrier);
    if constexpr (Limited) {
      const LimiterView<Real>& limiter = lattice.limiter;
      const auto row = [&](int k) { return limiter.factors + lattice.populations.own_slot(0, k); };
      Value factors[factor_count<Name>];
      bool cuts = true;
      if (limiter.sweep == LimiterSweep::collide && limiter.factors != nullptr &&
          std::isfinite(high - low)) {
        for (Value& factor : factors) factor = static_cast<Real>(1) - Value{};
      } else {
        cuts = find_factors<Name>(f, held, low, high, carrier, factors);
      }
      const bool first = limiter.sweep == LimiterSweep::measure_first;
      if (limiter.factors != nullptr && !first && cuts)
        unroll<factor_count<Name>>([&](auto k) { factors[k] = lesser(factors[k], read(row(k))); });
      if (limiter.sweep != LimiterSweep::collide) {
        if (first || cuts) unroll<factor_count<Name>>([&](auto k) { write(row(k), factors[k]); });
        return false;
      }
      if (cuts) limit<Name, Real>(f, held, factors, carrier);
    }
    return true;
  }
};

/// Calls `body` with the condition as a compile-time constant.
template <class Body>
void with_flag(bool condition, const Body& body) {
  condition ? body(std::true_type{}) : body(std::false_type{});
}

/// Calls `body` with the cell that does no more than the lattice needs.
template <class Real, class Body>
void with_cell(StencilName stencil, const LatticeView<Real>& lattice, const Body& body) {
  with_stencil(stencil, [&](auto name) {
    constexpr StencilName chosen = decltype(name)::value;
    const bool limited = lattice.limiter.bounds != nullptr;
    if constexpr (stencil_constant<chosen>.dimension > 1) {
      if (lattice.flows != nullptr) {
        return limited ? body(TransportCell<chosen, Real, Coefficients::by_link, true>{lattice})
                       : body(TransportCell<chosen, Real, Coefficients::by_link>{lattice});
      }
    }
    if (limited) return body(TransportCell<chosen, Real, Coefficients::by_node, true>{lattice});
    lattice.varies() ? body(TransportCell<chosen, Real, Coefficients::by_node>{lattice})
                     : body(TransportCell<chosen, Real, Coefficients::uniform>{lattice});
  });
}

}  // namespace poreweave
