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

  PW_CELL double concentration(const Stencil& stencil, std::size_t node) const {
    return populations.sum(stencil, node) + 0.5 * static_cast<double>(source[node]);
  }
};

/// What a sweep does to the populations of a node, or of a vector of nodes. `read(array)` gives an
/// array's entries for those nodes.
template <StencilName Name, class Number, bool Varies>
struct TransportCell {
  using Real = Number;
  static constexpr StencilName stencil = Name;
  LatticeView<Real> lattice;

  template <class Value, class Read>
  PW_CELL void operator()(Value (&f)[stencil_size<Name>], const Read& read) const {
    const auto value = [&](const NodeField<Real>& field) -> Value {
      return Varies && field.values ? read(field.values) : field.uniform - Value{};
    };
    const Value odd_rate = value(lattice.rate);
    collide<Name, Real>(
        f, CellCoefficients<Value>{odd_rate,
                                   lattice.two_rates ? static_cast<Real>(2) - odd_rate : odd_rate,
                                   value(lattice.source),
                                   {value(lattice.velocity[0]), value(lattice.velocity[1]),
                                    value(lattice.velocity[2])}});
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
    with_flag(lattice.varies(), [&](auto varies) {
      body(TransportCell<decltype(name)::value, Real, decltype(varies)::value>{lattice});
    });
  });
}

}  // namespace poreweave
