// The kernel in which a lattice's species sorb, decay or stay put, for either processor. It follows
// the boundaries of each substep.
#pragma once

#include "core/reactions/isotherm.hpp"
#include "numerics/lbm/cell.hpp"

namespace poreweave {

/// Shares an amount among what has arrived at a node, as a uniform field is shared.
template <class Real>
PW_CELL void add_evenly(const Stencil& stencil, const LatticeView<Real>& lattice,
                        const Populations<Real>& populations, std::size_t node, double amount) {
  double left = amount;
  for (int i = 0; i < stencil.size; ++i) {
    const double share =
        i + 1 < stencil.size ? amount * lattice.uniform_arrival(stencil, node, i) : left;
    Real& slot = populations.arriving(stencil, node, i);
    slot = static_cast<Real>(static_cast<double>(slot) + share);
    left -= share;
  }
}

template <class Real>
struct SorptionView {
  Isotherm isotherm;
  NodeField<Real> capacity;
  NodeField<Real> approach;  // the share of the way to equilibrium that a substep goes
  NodeField<Real> decayed;   // the share that decays in one
  /// By node, for a volume of fluid. It also takes up the rounding of the populations.
  double* sorbed = nullptr;
  bool mobile = true;
};

template <class Real>
struct SorptionPass {
  const Stencil* stencil;
  LatticeView<Real> lattice;
  SorptionView<Real> solid;
  NodeField<Real> given_source;
  double* produced;  // by node; null without decay

  PW_CELL void operator()(std::size_t node) const {
    const Populations<Real>& populations = lattice.populations;
    const double ahead = 0.5 * static_cast<double>(given_source[node]);
    double u = populations.sum(*stencil, node) + ahead;
    if (!solid.mobile) u += static_cast<double>(lattice.source[node]);  // it has had no collision
    const double held = u + solid.sorbed[node];
    const auto decayed = static_cast<double>(solid.decayed[node]);
    const double total = held - decayed * held;
    if (produced != nullptr) produced[node] -= decayed * held;

    const double unmoved = u - decayed * u;
    const double settled =
        solid.isotherm.dissolved(total, static_cast<double>(solid.capacity[node]), unmoved);
    const double after = unmoved + static_cast<double>(solid.approach[node]) * (settled - unmoved);
    for (int i = 0; i < stencil->size && !solid.mobile; ++i)
      populations.arriving(*stencil, node, i) = 0;
    add_evenly(*stencil, lattice, populations, node, after - (solid.mobile ? u : ahead));
    solid.sorbed[node] =
        total - (sizeof(Real) < sizeof(double) ? populations.sum(*stencil, node) + ahead : after);
  }
};

}  // namespace poreweave
