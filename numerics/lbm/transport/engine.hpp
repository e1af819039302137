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

class LatticeEngine {
 public:
  virtual ~LatticeEngine() = default;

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
