// The small kernels round the sweep. Each is a function of one index, for either processor.
#pragma once

#include <cmath>

#include "core/totals.hpp"
#include "numerics/lbm/cell.hpp"

namespace poreweave {

/// A link across which the owned share rises, named by its better owned end.
using InterfaceLink = LinkEnd;

/// Copies the slots of the links to other ranks into a buffer, if it `packs`, or else out of it.
template <class Real>
struct HaloPass {
  const Stencil* stencil;
  Populations<Real> populations;
  const LinkEnd* links;
  Real* buffer;
  bool arrivals;  // or what was sent
  bool packs;

  PW_CELL void operator()(std::size_t k) const {
    Real& slot = populations.at(*stencil, links[k].node, links[k].direction,
                                arrivals == populations.arriving_far);
    (packs ? buffer[k] : slot) = packs ? slot : buffer[k];
  }
};

/// Sums what interface links carry, and its first moment in time.
template <class Real>
struct TallyPass {
  const Stencil* stencil;
  Populations<Real> populations;
  const InterfaceLink* links;
  double* sent;
  double* total;
  double* moment;
  double centred_time;  // from -1 at the start of the coupling step to 1 at its end
  Phase phase;

  PW_CELL void operator()(std::size_t k) const {
    const InterfaceLink link = links[k];
    if (phase != Phase::arrival)
      sent[k] = static_cast<double>(populations.sent(*stencil, link.node, link.direction));
    if (phase == Phase::departure) return;
    const double gain =
        static_cast<double>(populations.arriving(*stencil, link.node, link.direction)) - sent[k];
    total[k] += gain;
    moment[k] += centred_time * gain;
  }
};

/// Adds the coupling's penalty to what arrives over each interface link. Any part that would take
/// the population past its bounds goes back over the link.
template <class Real>
struct PenaltyPass {
  const Stencil* stencil;
  LatticeView<Real> lattice;
  const InterfaceLink* links;
  const double* amounts;
  const Real* bounds;    // low and high, or null
  const double* ratios;  // by link: its node's weight over its own
  double* carried;       // see TallyPass

  PW_CELL void operator()(std::size_t k) const {
    Real& slot = lattice.populations.arriving(*stencil, links[k].node, links[k].direction);
    double amount = amounts[k];
    if (bounds != nullptr && amount != 0) {
      const double room = lattice.uniform_arrival(*stencil, links[k].node, links[k].direction) *
                              static_cast<double>(bounds[amount > 0 ? 1 : 0]) -
                          static_cast<double>(slot);
      amount *= ::fmin(1.0, ::fmax(0.0, room / amount));
      carried[k] -= ratios[k] * (amounts[k] - amount);
    }
    slot += static_cast<Real>(amount);
  }
};

template <class Real>
struct AccumulatePass {
  const Real* values;
  double factor;
  double* sums;

  PW_CELL void operator()(std::size_t k) const {
    sums[k] += factor * static_cast<double>(values[k]);
  }
};

template <class Real>
struct GatherPass {
  const Stencil* stencil;
  LatticeView<Real> lattice;
  const std::uint32_t* nodes;  // null for all
  double* values;
  int direction = -1;  // of one population, in place of the concentration

  PW_CELL void operator()(std::size_t k) const {
    const std::size_t node = nodes != nullptr ? nodes[k] : k;
    values[k] = direction < 0
                    ? lattice.reported(*stencil, node)
                    : static_cast<double>(lattice.populations.arriving(*stencil, node, direction));
  }
};

/// The Totals of the concentration, over `Lanes` nodes for each index.
template <class Real, int Lanes>
struct NodeTotals {
  const Stencil* stencil;
  LatticeView<Real> lattice;
  const double* weights;
  std::size_t nodes;

  PW_CELL Totals operator()(std::size_t index) const {
    const std::size_t first = index * Lanes;
    const int count = nodes - first < Lanes ? static_cast<int>(nodes - first) : Lanes;
    double sums[Lanes] = {};
    if (lattice.equilibrated == nullptr) lattice.populations.sums(*stencil, first, count, sums);
    Totals totals;
    for (int k = 0; k < count; ++k) {
      const double value = lattice.equilibrated != nullptr
                               ? lattice.equilibrated[first + k]
                               : sums[k] + 0.5 * static_cast<double>(lattice.source[first + k]);
      totals = totals + Totals::of(value, weights[first + k]);
    }
    return totals;
  }
};

struct WeightedTotals {
  const double* values;
  const double* weights;

  PW_CELL Totals operator()(std::size_t k) const { return Totals::of(values[k], weights[k]); }
};

}  // namespace poreweave
