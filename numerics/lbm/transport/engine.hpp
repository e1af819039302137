// What a processor must do for a lattice, and the plain data that it is given to do it.
#pragma once

#include <span>

#include "numerics/engines.hpp"
#include "numerics/lbm/transport/plan.hpp"

namespace poreweave {

/// One species' part of the buffer that goes to the engine each step, in lattice units.
struct EngineInput {
  std::span<double> interface_start;  // see FaceData
  std::span<double> interface_change;
  std::span<double> penalty;  // by interface link, each substep
  Bounds* bounds = nullptr;
};

/// And of the buffers that come back.
struct EngineOutput {
  std::span<const double> donors;
  std::span<const double> carried;  // by interface link or Robin face, towards the owned side
  std::span<const double> moment;
  std::vector<double> gained = {};  // by outer patch
  double produced = 0;
  Totals totals;
  Totals sorbed = {};
};

/// How the nodes of new pores get their state from those of the old ones.
struct NodeTransfer {
  /// By new node: the old node that it copies, or else -1 - k, for row k of `rows`.
  std::vector<std::int32_t> sources;
  std::vector<std::vector<double>> rows;  // by species: a NodeRow for each node that has changed
};

/// It lasts for the whole run. A coupling step is `input`, `advance` and `output`, and may be taken
/// again between `save` and `restore`.
///
/// Between two steps, a change is `suspend`, then any of the calls below it in their order, and
/// then `resume`. The plan's owner may change the plan only in between, and must then make the
/// matching call. Nothing else may be called meanwhile.
class LatticeEngine {
 public:
  virtual ~LatticeEngine() = default;

  /// `t` is the time that its fields are at.
  virtual void suspend(double t) = 0;
  /// Concentrations by node. What is sorbed goes to equilibrium with them, unless it is kinetic.
  virtual void set_field(std::size_t species, std::span<const double> values) = 0;
  /// A NodeRow for each of these nodes.
  virtual std::vector<double> read_nodes(std::size_t species,
                                         const std::vector<std::uint32_t>& nodes) = 0;
  /// The plan has new pores, and new coefficients for them.
  virtual void set_geometry(const NodeTransfer& transfer) = 0;
  /// The plan has new coefficients: another flow, or another length of substep.
  virtual void set_flow() = 0;
  /// The plan may have new donors. `output` then reports the present state.
  virtual void resume(double t) = 0;

  /// May be written whenever no advance is under way.
  virtual EngineInput input(std::size_t species) = 0;
  /// Whether the interface data of a step depend on only a small part of the nodes.
  [[nodiscard]] virtual bool has_domain_of_dependence() const = 0;
  /// Starts all the substeps of one coupling step. With `interface_only` it advances just that
  /// part, and must be restored; nothing else can be, if it has such a part.
  virtual void advance(double from, double to, bool interface_only) = 0;
  /// Waits for the advance; before the first, reports the initial state.
  virtual EngineOutput output(std::size_t species) = 0;
  /// After `output`: each row of WallPass::extents, summed with its nodes' weights.
  virtual std::span<const Totals> wall_totals() = 0;
  /// Likewise, the rate laws' rows themselves, which must come from the device.
  virtual std::vector<double> wall_extents() = 0;
  /// A node where the chemistry did not converge.
  virtual std::optional<std::size_t> failed_node() = 0;
  virtual StoredLattice stored() = 0;
  virtual void save() = 0;
  virtual void restore() = 0;
  /// Of the concentration, or of one direction's population.
  virtual Snapshot snapshot(std::size_t species, int direction = -1) = 0;
  /// See SorptionView. Empty for a plain species.
  virtual std::vector<double> sorbed(std::size_t species) = 0;
};

}  // namespace poreweave
