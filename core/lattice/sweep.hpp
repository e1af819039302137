// What a stream-collide kernel is given, on either processor.
#pragma once

#include "core/lattice/collision.hpp"
#include "core/lattice/populations.hpp"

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
  bool two_rates = true;

  [[nodiscard]] bool varies() const {
    return rate.values || source.values || velocity[0].values || velocity[1].values ||
           velocity[2].values;
  }

  /// `read(field)` gives a field's value at the node, or nodes, in hand.
  template <class Value, class Read>
  PW_CELL CellCoefficients<Value> coefficients(const Read& read) const {
    const Value odd_rate = read(rate);
    return {odd_rate,
            two_rates ? static_cast<Real>(2) - odd_rate : odd_rate,
            read(source),
            {read(velocity[0]), read(velocity[1]), read(velocity[2])}};
  }

  PW_CELL double concentration(const Stencil& stencil, std::size_t node) const {
    return populations.sum(stencil, node) + 0.5 * static_cast<double>(source[node]);
  }
};

/// Calls `body(name, far, varies)` with the compile-time constants that select a kernel.
template <class Real, class Body>
void with_variant(StencilName stencil, const LatticeView<Real>& lattice, const Body& body) {
  const auto branch = [](bool condition, const auto& then) {
    condition ? then(std::true_type{}) : then(std::false_type{});
  };
  with_stencil(stencil, [&](auto name) {
    branch(lattice.populations.arriving_far, [&](auto far) {
      branch(lattice.varies(), [&](auto varies) { body(name, far, varies); });
    });
  });
}

}  // namespace poreweave
