// The kernels that let a lattice's species react, for either processor.
//
// What the reactions of a substep make of a node's Σf becomes its source in the next collision.
// That keeps the second order, also at boundaries, and leaves the sweep as it is.
#pragma once

#include "numerics/chemistry/first_tries.hpp"
#include "numerics/chemistry/open_lanes.hpp"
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

/// What a back end chooses its kernels by. It lies in the host's memory, and need not be kept.
template <class Real>
struct ReactionWork {
  const Network& network;
  std::span<const Instruction> code;
  std::span<const Reactant<Real>> reactants;
  StencilName stencil;
  std::size_t nodes;  // that react in each substep: all of the lattice's, or none
  std::size_t wall_links;
};

/// What all the kernels below share.
template <class Real>
struct ReactingLattice {
  const Stencil* stencil = nullptr;
  LatticeView<Real> lattice;  // of a mobile species
  const Reactant<Real>* reactants = nullptr;
  int species = 0;
  Chemistry chemistry;
  const double* places = nullptr;  // [node][axis], if a rate needs them
  const double* time = nullptr;
  double substep = 0;
  std::uint32_t* failure = nullptr;  // one more than a node where chemistry did not converge

  /// Calls `body(s)` for each reacting species, but not for the spare ones of a fixed size.
  template <class Size, class Body>
  PW_CELL void each_species(const Body& body) const {
    for (int s = 0; s < (Size::is_fixed ? Size::species : species); ++s) {
      if (s < species) body(s);
    }
  }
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

/// `body(k)` for the first `count` lanes.
template <int Lanes, class Body>
PW_CELL void first_lanes(int count, const Body& body) {
  if (count == Lanes) return each_lane<Lanes>(body);
  for (int k = 0; k < count; ++k) body(k);
}

template <class Real>
struct ReactPass {
  ReactingLattice<Real> at;
  ReactionStage stage;
  double weight;  // of a substep's source, in the trapezoidal rule for Reactant::produced

  template <class Size>
  PW_CELL void react(const ChemistryOf<Size>& chemistry, std::size_t node) const {
    ReactingPoints<1, Size> points;
    at.template each_species<Size>(
        [&](int s) { points.u[s][0] = at.populations(s).sum(*at.stencil, node); });
    react(chemistry, node, 1, points);
  }

  /// Reacts `count` nodes from `first` on. `points.u` holds their Σf, and is finite in other lanes.
  /// A fixed size has no implicit methods: where it needs them it changes nothing, and gives false.
  template <int Lanes, class Size>
  PW_CELL bool react(const ChemistryOf<Size>& chemistry, std::size_t first, int count,
                     ReactingPoints<Lanes, Size>& points) const {
    if (!Size::is_fixed && *at.failure != 0) return true;
    const double part = stage == ReactionStage::substep ? 1
                        : stage == ReactionStage::begin ? 0.5
                                                        : 0;
    prepare(first, count, part, points);
    const double from = chemistry.network->uses_time ? *at.time + (0.5 - part) * at.substep : 0;
    if (try_in_fluid(chemistry, points, from, part * at.substep)) {
      if constexpr (Size::is_fixed) {
        return false;
      } else if (const int failed = finish_in_fluid(chemistry, points, from, part * at.substep);
                 failed >= 0) {
        *at.failure = static_cast<std::uint32_t>(first + failed + 1);
        return true;
      }
    }
    at.template each_species<Size>(
        [&](int s) { store<Lanes>(s, first, count, points.u[s], points.next[s]); });
    return true;
  }

 private:
  template <int Lanes, class Size>
  PW_CELL void prepare(std::size_t first, int count, double part,
                       ReactingPoints<Lanes, Size>& points) const {
    const auto node_of = [&](int k) { return first + (k < count ? k : 0); };
    each_lane<Lanes>([&](int k) { points.open[k] = flag(k < count); });
    points.supplied = 0;
    at.template each_species<Size>([&](int s) {
      for (int k = 0; k < count && stage != ReactionStage::substep; ++k)
        points.u[s][k] += at.source(s, first + k) / 2;
      const NodeField<Real> given = at.reactants[s].given;
      if (part == 0 || (given.values == nullptr && given.uniform == 0)) return;
      points.supplied |= 1U << s;
      each_lane<Lanes>(
          [&](int k) { points.supply[s][k] = part * static_cast<double>(given[node_of(k)]); });
    });
    for (int axis = 0; axis < 3 && at.places != nullptr; ++axis)
      each_lane<Lanes>([&](int k) { points.where[axis][k] = at.places[3 * node_of(k) + axis]; });
  }

  template <int Lanes>
  PW_CELL void store(int s, std::size_t first, int count, const double* before,
                     const double* after) const {
    if (stage == ReactionStage::substep) {
      Real* source = at.reactants[s].source + first;
      double* produced = at.reactants[s].produced + first;
      return first_lanes<Lanes>(count, [&, share = weight](int k) {
        const auto made = static_cast<Real>(after[k] - before[k]);
        produced[k] += share * static_cast<double>(made);
        source[k] = made;
      });
    }
    for (int k = 0; k < count; ++k) {
      if (stage == ReactionStage::equilibrate) at.reactants[s].equilibrated[first + k] = after[k];
      apply(s, first + k, after[k] - before[k]);
    }
  }

  PW_CELL void apply(int s, std::size_t node, double change) const {
    const Reactant<Real>& reactant = at.reactants[s];
    if (stage == ReactionStage::begin) {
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
template <class Real>
struct WallPass {
  ReactingLattice<Real> at;
  const WallLink* links;
  std::size_t all;  // their number
  int laws;
  double spacing;
  /// [reaction][link]: summed over the coupling step, as concentrations of a cell. What fast
  /// reactions make of each species follows, if there are any.
  double* extents;

  template <class Size>
  PW_CELL void react(const ChemistryOf<Size>& chemistry, std::size_t link) const {
    ReactingPoints<1, Size> points;
    react(chemistry, link, 1, points);
  }

  /// Reacts `count` links from `first` on. As in ReactPass, a fixed size gives false and changes
  /// nothing where it would need the implicit methods.
  template <int Lanes, class Size>
  PW_CELL bool react(const ChemistryOf<Size>& chemistry, std::size_t first, int count,
                     ReactingPoints<Lanes, Size>& points) const {
    if (!Size::is_fixed && *at.failure != 0) return true;
    const NetworkOf<Size>& network = *chemistry.network;
    Links<Lanes> own;
    gather(network, first, count, own, points);
    const double t = *at.time - at.substep / 2;
    if (try_on_walls(chemistry, points, t)) {
      if constexpr (Size::is_fixed) {
        return false;
      } else if (const int failed = finish_on_walls(chemistry, points, t); failed >= 0) {
        *at.failure = links[first + failed].node + 1;
        return true;
      }
    }
    for (int r = 0; r < network.wall.count; ++r) {
      if (r >= laws) continue;  // a spare one
      double* sums = extents + r * all + first;
      first_lanes<Lanes>(count,
                         [&](int k) { sums[k] += 2 * own.weights[k] * points.extents[r][k]; });
    }
    at.template each_species<Size>([&](int s) {
      if (!network.has_fast() && !has_bit(network.wall.changed_species, s)) return;
      double change[Lanes] = {};
      add_extents<Lanes>(network.wall, s, 1, points.extents, change, change);
      if (network.has_fast()) {
        double* sums = extents + (laws + s) * all + first;
        first_lanes<Lanes>(count, [&](int k) {
          const double fast = points.next[s][k] - (points.u[s][k] + change[k]);
          sums[k] += 2 * own.weights[k] * fast;
          change[k] += fast;
        });
      }
      Real* values = at.reactants[s].populations;
      for (int k = 0; k < count; ++k) {
        Real& slot = values[own.slots[k]];
        slot = static_cast<Real>(static_cast<double>(slot) + 2 * own.weights[k] * change[k]);
      }
    });
    return true;
  }

 private:
  template <int Lanes>
  struct Links {
    std::size_t slots[Lanes];  // a link into a wall has both ends at its node
    double weights[Lanes];
  };

  /// `points.u` gets the wall's concentrations without the reactions.
  template <int Lanes, class Size>
  PW_CELL void gather(const NetworkOf<Size>& network, std::size_t first, int count,
                      Links<Lanes>& own, ReactingPoints<Lanes, Size>& points) const {
    const auto link = [&](int k) -> const WallLink& { return links[first + (k < count ? k : 0)]; };
    for (int k = 0; k < Lanes; ++k) {
      own.slots[k] = at.lattice.populations.own_slot(link(k).node, link(k).direction);
      own.weights[k] = at.stencil->directions[link(k).direction].weight;
      points.reach[k] = link(k).area;
      points.inactive[k] = network.has_minerals ? network.inactive_on(link(k).mineral) : 0;
    }
    double inverses[Lanes];
    const double scale = at.substep / (2 * spacing);
    each_lane<Lanes>([&](int k) {
      inverses[k] = 1 / own.weights[k];
      points.reach[k] *= scale * inverses[k];
      points.open[k] = flag(k < count);
    });
    at.template each_species<Size>([&](int s) {
      const Real* values = at.reactants[s].populations;
      each_lane<Lanes>(
          [&](int k) { points.u[s][k] = static_cast<double>(values[own.slots[k]]) * inverses[k]; });
    });
    for (int axis = 0; axis < 3 && at.places != nullptr; ++axis) {
      for (int k = 0; k < Lanes; ++k)
        points.where[axis][k] = at.places[3 * link(k).node + axis] -
                                spacing / 2 * at.stencil->directions[link(k).direction].e[axis];
    }
  }
};

}  // namespace poreweave
