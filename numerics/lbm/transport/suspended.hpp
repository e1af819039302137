// The form in which populations outlast a change of the flow, the substep, a field or the pores.
//
// A suspended population is g = w u + n. Here u is the concentration, w the direction's weight, and
// n is f - f_eq with its even and odd parts each times their relaxation rate. To first order in
// Chapman and Enskog's expansion n depends on the gradient of u alone, so the diffusive flux
// carries over. Each node converts its own slots, in place and at either parity.
#pragma once

#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/transport/sorption.hpp"

namespace poreweave {

/// A node's suspended state as a row of doubles: u, what is sorbed, and n by moving direction.
struct NodeRow {
  static constexpr int concentration = 0;
  static constexpr int sorbed = 1;
  static constexpr int first_direction = 2;
};

/// The rest direction, if there is one, takes what the others leave of `total`.
template <class Real>
PW_CELL void fill_rest(const Stencil& stencil, const Populations<Real>& populations,
                       std::size_t node, double total) {
  if (stencil.moving == stencil.size) return;
  for (int i = 0; i < stencil.moving; ++i)
    total -= static_cast<double>(populations.arriving(stencil, node, i));
  populations.arriving(stencil, node, stencil.moving) = static_cast<Real>(total);
}

/// Converts f to g, or if it `resumes`, g to the f of the lattice's present coefficients.
template <class Real>
struct SuspendPass {
  const Stencil* stencil;
  LatticeView<Real> lattice;
  Real* reaction_source;  // or null; a lattice resumes with none
  bool resumes;

  PW_CELL void operator()(std::size_t node) const {
    const Populations<Real>& populations = lattice.populations;
    if (resumes && reaction_source != nullptr) reaction_source[node] = 0;
    const double before = populations.sum(*stencil, node);
    const double after = resumes ? before - 0.5 * static_cast<double>(lattice.source[node])
                                 : lattice.reported(*stencil, node);
    const auto odd_rate = static_cast<double>(lattice.rate[node]);
    const double even_rate = lattice.two_rates ? 2 - odd_rate : odd_rate;
    const auto share = [&](int i, bool in_flow) {
      return in_flow ? lattice.uniform_arrival(*stencil, node, i) : stencil->directions[i].weight;
    };
    for (int i = 0; i < stencil->moving; i += 2) {
      Real& ahead = populations.arriving(*stencil, node, i);
      Real& behind = populations.arriving(*stencil, node, i + 1);
      const double a = static_cast<double>(ahead) - before * share(i, !resumes);
      const double b = static_cast<double>(behind) - before * share(i + 1, !resumes);
      const double even = (a + b) / 2 * (resumes ? 1 / even_rate : even_rate);
      const double odd = (a - b) / 2 * (resumes ? 1 / odd_rate : odd_rate);
      ahead = static_cast<Real>(after * share(i, resumes) + (even + odd));
      behind = static_cast<Real>(after * share(i + 1, resumes) + (even - odd));
    }
    fill_rest(*stencil, populations, node, after);
  }
};

/// Gives suspended populations a new u, and keeps their n.
template <class Real>
struct SetFieldPass {
  const Stencil* stencil;
  Populations<Real> populations;
  const double* values;      // by node
  SorptionView<Real> solid;  // goes to equilibrium with them, unless its `sorbed` is null

  PW_CELL void operator()(std::size_t node) const {
    const double before = populations.sum(*stencil, node);
    for (int i = 0; i < stencil->moving; ++i) {
      Real& slot = populations.arriving(*stencil, node, i);
      const double weight = stencil->directions[i].weight;
      slot =
          static_cast<Real>(weight * values[node] + (static_cast<double>(slot) - weight * before));
    }
    fill_rest(*stencil, populations, node, values[node]);
    if (solid.sorbed != nullptr)
      solid.sorbed[node] =
          solid.isotherm.sorbed(values[node], static_cast<double>(solid.capacity[node]));
  }
};

/// Writes a NodeRow for each of some suspended nodes.
template <class Real>
struct ReadNodesPass {
  const Stencil* stencil;
  Populations<Real> populations;
  const double* sorbed;  // or null
  const std::uint32_t* nodes;
  double* rows;

  PW_CELL void operator()(std::size_t k) const {
    double* row = rows + k * (NodeRow::first_direction + stencil->moving);
    const double u = populations.sum(*stencil, nodes[k]);
    row[NodeRow::concentration] = u;
    row[NodeRow::sorbed] = sorbed != nullptr ? sorbed[nodes[k]] : 0;
    for (int i = 0; i < stencil->moving; ++i)
      row[NodeRow::first_direction + i] =
          static_cast<double>(populations.arriving(*stencil, nodes[k], i)) -
          stencil->directions[i].weight * u;
  }
};

/// Takes suspended populations to the nodes of new pores. See NodeTransfer.
template <class Real>
struct TransferPass {
  const Stencil* stencil;
  Populations<Real> from;
  Populations<Real> to;
  const double* sorbed_from;
  double* sorbed_to;  // or null
  const std::int32_t* sources;
  const double* rows;

  PW_CELL void operator()(std::size_t node) const {
    const std::int32_t source = sources[node];
    if (source >= 0) {
      for (int i = 0; i < stencil->size; ++i)
        to.arriving(*stencil, node, i) = from.arriving(*stencil, source, i);
      if (sorbed_to != nullptr) sorbed_to[node] = sorbed_from[source];
      return;
    }
    const double* row =
        rows + static_cast<std::size_t>(-1 - source) * (NodeRow::first_direction + stencil->moving);
    for (int i = 0; i < stencil->moving; ++i)
      to.arriving(*stencil, node, i) =
          static_cast<Real>(stencil->directions[i].weight * row[NodeRow::concentration] +
                            row[NodeRow::first_direction + i]);
    fill_rest(*stencil, to, node, row[NodeRow::concentration]);
    if (sorbed_to != nullptr) sorbed_to[node] = row[NodeRow::sorbed];
  }
};

}  // namespace poreweave
