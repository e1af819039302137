// What a processor must do for a lattice, and the plain data that it is given to do it.
#pragma once

#include <span>

#include "numerics/engines.hpp"
#include "numerics/lbm/transport/plan.hpp"

namespace poreweave {

/// One species' part of the buffer that goes to the engine each step, in lattice units.
struct EngineInput {
  std::span<double> interface_start;   // by interface face, at the step's start; see FaceData
  std::span<double> interface_change;  // by interface face, over the step
  std::span<double> penalty;           // by interface link: added to its population in each substep
  Bounds* bounds = nullptr;            // for the limiter and the penalty to keep
};

/// One species' results of a step, on this rank. Amounts are concentrations times cells, summed
/// over the substeps. The spans last until the next advance or change.
struct EngineOutput {
  std::span<const double> donors;   // the concentrations at LatticePlan::donors
  std::span<const double> carried;  // by interface link or Robin face, towards the owned side
  std::span<const double> moment;   // of `carried`, with a time from -1 to 1 over the step
  std::vector<double> gained = {};  // by outer patch, inward
  double produced = 0;              // by sources, decay and the reactions in the fluid
  Totals totals;       // of the concentration at the step's end, with the nodes' weights
  Totals sorbed = {};  // of SorptionView::sorbed, with the same weights
};

/// How the nodes of new pores get their state from those of the old ones.
struct NodeTransfer {
  /// By new node: the old node that it copies, or else -1 - k, for row k of `rows`.
  std::vector<std::int32_t> sources;
  std::vector<std::vector<double>> rows;  // by species: a NodeRow for each node that has changed
};

/// Steps one lattice's species, for the whole run. Fields are by this rank's node, and times are
/// the user's.
///
/// A coupling step is `input` for each species, `advance`, and `output` for each species. To take
/// it again, call `save` before it and `restore` after it.
///
/// A change comes between two steps: `suspend`, then any of `set_field`, `expect_new_pores`,
/// `read_nodes`, `set_geometry` and `set_flow` in that order, and then `resume`. The plan's owner
/// may change the plan only in between, and must then make the matching call. Nothing else may be
/// called meanwhile.
class LatticeEngine {
 public:
  virtual ~LatticeEngine() = default;

  /// Puts the populations into the form of suspended.hpp. `t` is the time that the fields are at.
  virtual void suspend(double t) = 0;
  /// Concentrations by node. What is sorbed goes to equilibrium with them, unless it is kinetic.
  virtual void set_field(std::size_t species, std::span<const double> values) = 0;
  /// Frees all but the populations and their links, which leaves room for the flow's solver.
  virtual void expect_new_pores() = 0;
  /// Gives a NodeRow for each of these nodes, as [node][LatticePlan::row_length].
  virtual std::vector<double> read_nodes(std::size_t species,
                                         const std::vector<std::uint32_t>& nodes) = 0;
  /// The plan has new pores, and new coefficients for them.
  virtual void set_geometry(const NodeTransfer& transfer) = 0;
  /// The plan has new coefficients: another flow, or another length of substep.
  virtual void set_flow() = 0;
  /// The plan may have new donors. `output` then reports the present state.
  virtual void resume(double t) = 0;

  /// The buffers that the next advance reads. They may be written whenever no advance is under way.
  virtual EngineInput input(std::size_t species) = 0;
  /// Whether the interface data of a step depend on only a small part of the nodes.
  [[nodiscard]] virtual bool has_domain_of_dependence() const = 0;
  /// Starts all the substeps of one coupling step, and may return before they are done. With
  /// `interface_only` it advances just that part, and `restore` must follow. An engine that has
  /// such a part saves only that part, so it cannot restore a whole step.
  virtual void advance(double from, double to, bool interface_only) = 0;
  /// Waits for the advance; before the first, reports the initial state.
  virtual EngineOutput output(std::size_t species) = 0;
  /// After `output`: each row of WallPass::extents, summed with its nodes' weights.
  virtual std::span<const Totals> wall_totals() = 0;
  /// After `output`: the rate laws' rows of WallPass::extents, as [law][wall link]. Each call
  /// copies them from the device.
  virtual std::vector<double> wall_extents() = 0;
  /// After `output`: a node where the chemistry did not converge, if there is one.
  virtual std::optional<std::size_t> failed_node() = 0;
  /// Between two steps: the arrays that a checkpoint reads or writes.
  virtual StoredLattice stored() = 0;
  // These two need LatticePlan::restores.
  virtual void save() = 0;
  virtual void restore() = 0;
  /// By node: the concentration, or with a `direction` of 0 or more, that population.
  virtual Snapshot snapshot(std::size_t species, int direction = -1) = 0;
  /// By node: SorptionView::sorbed. It is empty for a plain species.
  virtual std::vector<double> sorbed(std::size_t species) = 0;
};

}  // namespace poreweave
