// Where a vector of nodes has its populations, for the instruction set that PW_SET names.
#pragma once

#include "cpu/lbm/lanes.hpp"
#include "numerics/lbm/collision.hpp"

namespace poreweave::cpu {
namespace {  // each set of kernels has its own

/// Where a substep finds its populations: at the node's own slots, through the link table, or
/// through the table of Runs.
enum class Slots : std::uint8_t { own, far, far_in_runs };

/// Calls `body` with the kind as a compile-time constant.
template <StencilName Name, class Real, class Body>
void with_slots(const Populations<Real>& populations, const Body& body) {
  if (!populations.arriving_far) return body(std::integral_constant<Slots, Slots::own>{});
  if constexpr (has_masks && stencil_constant<Name>.dimension > 1) {
    if (populations.runs != nullptr)
      return body(std::integral_constant<Slots, Slots::far_in_runs>{});
  }
  body(std::integral_constant<Slots, Slots::far>{});
}

/// Where a group of nodes has one direction's populations.
template <Slots Kind, StencilName Name, class Real, int Direction>
struct Place {
  using L = Lanes<Real>;
  static constexpr int moving = stencil_constant<Name>.moving;
  static constexpr Slots kind = Direction < moving ? Kind : Slots::own;
  static constexpr int family = stencil_constant<Name>.directions[Direction].family;

  const Populations<Real>& all;
  std::size_t group;

  [[nodiscard]] Real* own() const { return all.values + all.own_slot(group * L::count, Direction); }
  [[nodiscard]] Real* base() const { return all.values + all.own_slot(0, family); }
  [[nodiscard]] std::int32_t entry() const { return all.links[group * moving + Direction]; }
  [[nodiscard]] const Runs<L::count>& runs() const {
    return static_cast<const Runs<L::count>*>(all.runs)[group * moving + Direction];
  }

  // The hardware prefetches only a few streams by itself, and no scattered slots.
  void prefetch() const {
    if constexpr (kind == Slots::own) {
      __builtin_prefetch(own(), 1);
    } else if constexpr (kind == Slots::far_in_runs) {
      __builtin_prefetch(base() + runs().starts[0] + L::count, 1);
    } else {
      const std::int32_t first = entry();
      __builtin_prefetch(
          base() +
              (first >= 0 ? first : all.scattered[static_cast<std::size_t>(-first) * L::count - 1]),
          1);
    }
  }

  [[nodiscard]] typename L::Vector load() const {
    if constexpr (kind == Slots::far_in_runs) {
      if (runs().is_usual()) [[likely]]
        return L::template load_runs<Runs<L::count>::usual>(base(), own(), runs());
      if (!runs().has_too_many())
        return L::template load_runs<Runs<L::count>::most>(base(), own(), runs());
    }
    if constexpr (kind == Slots::own) return L::load(own());
    return L::load_far(base(), entry(), all.scattered);
  }

  void store(typename L::Vector sent) const {
    if constexpr (kind == Slots::far_in_runs) {
      if (runs().is_usual()) [[likely]]
        return L::template store_runs<Runs<L::count>::usual>(base(), own(), runs(), sent);
      if (!runs().has_too_many())
        return L::template store_runs<Runs<L::count>::most>(base(), own(), runs(), sent);
    }
    if constexpr (kind == Slots::own) return L::store(own(), sent);
    L::store_far(base(), entry(), all.scattered, sent);
  }
};

}  // namespace
}  // namespace poreweave::cpu
