// The kernels that let a lattice's species react, for either processor.
//
// What the reactions of a substep make of a node's Σf becomes its source in the next collision.
// That keeps the second order, also at boundaries, and leaves the sweep as it is.
#pragma once

#include "numerics/chemistry/kinetics.hpp"
#include "numerics/lbm/cell.hpp"
#include "numerics/lbm/transport/sorption.hpp"

namespace poreweave {

template <class Real>
struct Reactant {
  Real* populations = nullptr;
  Real* source = nullptr;  // by node: `given`, and what reactions add. Null if they add nothing
  NodeField<Real> given;
  double* produced = nullptr;  // by node: the sum of sources over the coupling step
  double* equilibrated = nullptr;
  bool mobile = true;  // otherwise its populations keep to their own slots
};

/// What all the kernels below share.
template <class Real>
struct ReactingLattice {
  const Stencil* stencil = nullptr;
  LatticeView<Real> lattice;  // of a mobile species
  const Reactant<Real>* reactants = nullptr;
  Chemistry chemistry;
  const double* places = nullptr;  // [node][axis], if a rate needs them
  const double* time = nullptr;
  double substep = 0;
  std::uint32_t* failure = nullptr;  // one more than a node where chemistry did not converge

  PW_CELL int species() const { return chemistry.network->species; }
  PW_CELL Populations<Real> populations(int s) const {
    Populations<Real> own = lattice.populations;
    own.values = reactants[s].populations;
    own.arriving_far = own.arriving_far && reactants[s].mobile;
    return own;
  }
  PW_CELL double source(int s, std::size_t node) const {
    return static_cast<double>(reactants[s].source != nullptr ? reactants[s].source[node]
                                                              : reactants[s].given[node]);
  }
};

enum class ReactionStage : std::uint8_t {
  equilibrate,  // lets the fast reactions act on the concentration, before it is reported
  begin,        // makes the first source, of half a substep
  substep
};

/// For `Lanes` nodes an index.
template <class Real, int Lanes>
struct ReactPass {
  ReactingLattice<Real> at;
  std::size_t nodes;
  ReactionStage stage;

  PW_CELL void operator()(std::size_t index) const {
    if (*at.failure != 0) return;
    const std::size_t first = index * Lanes;
    const int count = nodes - first < Lanes ? static_cast<int>(nodes - first) : Lanes;
    const double part = stage == ReactionStage::substep ? 1
                        : stage == ReactionStage::begin ? 0.5
                                                        : 0;
    const auto node_of = [&](int k) { return first + (k < count ? k : 0); };
    Batch<Lanes> batch(at.chemistry);
    BySpecies<Lanes> before;
    for (int s = 0; s < at.species(); ++s) {
      at.populations(s).template sums<Lanes>(*at.stencil, first, count, before[s]);
      each_lane<Lanes>([&](int k) {
        if (stage != ReactionStage::substep) before[s][k] += at.source(s, node_of(k)) / 2;
        batch.u[s][k] = before[s][k];
        batch.supply[s][k] = part * static_cast<double>(at.reactants[s].given[node_of(k)]);
      });
    }
    for (int axis = 0; axis < 3 && at.places != nullptr; ++axis)
      each_lane<Lanes>([&](int k) { batch.place(axis, k) = at.places[3 * node_of(k) + axis]; });
    const int failed = batch.react(*at.time + (0.5 - part) * at.substep, part * at.substep);
    if (failed >= 0) *at.failure = static_cast<std::uint32_t>(node_of(failed) + 1);
    for (int s = 0; s < at.species() && failed < 0; ++s) {
      for (int k = 0; k < count && stage == ReactionStage::equilibrate; ++k)
        at.reactants[s].equilibrated[first + k] = batch.u[s][k];
      for (int k = 0; k < count; ++k) apply(s, first + k, batch.u[s][k] - before[s][k]);
    }
  }

 private:
  PW_CELL void apply(int s, std::size_t node, double change) const {
    const Reactant<Real>& reactant = at.reactants[s];
    if (stage == ReactionStage::substep) {
      reactant.source[node] = static_cast<Real>(change);
    } else if (stage == ReactionStage::begin) {
      add(s, node, at.source(s, node) / 2 - change);
      reactant.source[node] = static_cast<Real>(2 * change);
    } else if (change != 0) {
      // A source that is under way holds this change too, so its share must come forward.
      const bool under_way = reactant.source != nullptr;
      add(s, node, under_way ? 2 * change : change);
      if (under_way) reactant.source[node] -= static_cast<Real>(2 * change);
      reactant.produced[node] += change;
    }
  }

  PW_CELL void add(int s, std::size_t node, double amount) const {
    add_evenly(*at.stencil, at.lattice, at.populations(s), node, amount);
  }
};

/// A link from a pore into solid.
struct WallLink {
  std::uint32_t node = 0;
  int direction = 0;  // in which it arrives from the wall
  double area = 0;    // its share of the true wall, in cell faces
  int mineral = -1;   // see Grid::mineral_at
};

/// The link's amounts q and the wall's concentrations u = (2 sent + q) / (2 weight) are solved for
/// together, so that a fast reaction is held back by diffusion over the half cell. Fast reactions
/// act there too, or species that diffuse differently would be out of equilibrium across it.
template <class Real, int Lanes>
struct WallPass {
  ReactingLattice<Real> at;
  const WallLink* links;
  std::size_t count;
  double spacing;
  /// [reaction][link]: summed over the coupling step, as concentrations of a cell. What fast
  /// reactions make of each species follows, if there are any.
  double* extents;

  PW_CELL void operator()(std::size_t index) const {
    if (*at.failure != 0) return;
    const RateLaws& laws = at.chemistry.network->wall;
    const std::size_t first = index * Lanes;
    const auto link = [&](int k) -> const WallLink& {
      return links[first + k < count ? first + k : first];
    };
    Rates<Lanes> rates(at.chemistry, laws);
    BySpecies<Lanes> inert;  // the wall's concentrations without the reactions
    double reach[Lanes];
    each_lane<Lanes>([&](int k) {
      const Direction& direction = at.stencil->directions[link(k).direction];
      for (int s = 0; s < at.species(); ++s)
        inert[s][k] = static_cast<double>(at.populations(s).arriving(*at.stencil, link(k).node,
                                                                     link(k).direction)) /
                      direction.weight;
      for (int axis = 0; axis < 3 && at.places != nullptr; ++axis)
        rates.where[axis][k] = at.places[3 * link(k).node + axis] - spacing / 2 * direction.e[axis];
      rates.where[time_slot][k] = *at.time - at.substep / 2;
      rates.inactive[k] = at.chemistry.network->inactive_on(link(k).mineral);
      reach[k] = link(k).area * at.substep / (2 * direction.weight * spacing);
    });
    ByReaction<Lanes> shifts;
    const int failed = ImplicitStep<Lanes>(rates, inert, reach, shifts).solve();
    if (failed >= 0) *at.failure = link(failed).node + 1;
    for (int k = 0; k < Lanes && first + k < count && failed < 0; ++k) {
      for (int r = 0; r < laws.count; ++r) {
        const double extent = 2 * at.stencil->directions[link(k).direction].weight * shifts[r][k];
        extents[r * count + first + k] += extent;
        for (int s = 0; s < at.species(); ++s) add(s, link(k), laws.coefficients[r][s] * extent);
      }
    }
    if (!at.chemistry.network->has_fast() || failed >= 0) return;
    rates.advance(inert, 1, shifts, inert);
    for (int k = 0; k < Lanes && first + k < count; ++k) equilibrate_wall(inert, k, first + k);
  }

 private:
  PW_CELL void add(int s, const WallLink& link, double amount) const {
    Real& slot = at.populations(s).arriving(*at.stencil, link.node, link.direction);
    slot = static_cast<Real>(static_cast<double>(slot) + amount);
  }

  PW_ROUTINE void equilibrate_wall(const BySpecies<Lanes>& values, int lane,
                                   std::size_t index) const {
    double u[max_reacting_species];
    for (int s = 0; s < at.species(); ++s) u[s] = values[s][lane];
    if (!equilibrate(*at.chemistry.network, u)) *at.failure = links[index].node + 1;
    for (int s = 0; s < at.species(); ++s) {
      const double amount =
          2 * at.stencil->directions[links[index].direction].weight * (u[s] - values[s][lane]);
      extents[(at.chemistry.network->wall.count + s) * count + index] += amount;
      add(s, links[index], amount);
    }
  }
};

}  // namespace poreweave
