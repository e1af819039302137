// What a processor must do for a lattice's flow. All is in lattice units.
#pragma once

#include <functional>
#include <span>

#include "numerics/engines.hpp"
#include "numerics/lbm/boundary_faces.hpp"
#include "numerics/lbm/flow/passes.hpp"

namespace poreweave {

/// All that a FlowEngine is built from. It must outlive the engine, as must `boundary_faces`.
struct FlowPlan {
  Topology topology;
  const BoundaryFaces* boundary_faces = nullptr;
  std::vector<FlowFace> faces;  // by OpenFace::datum
  unsigned mirrors = 0;         // a bit for each side that is not rigid; see FlowBoundaryPass
  FlowView constants;           // without populations
  int round = 0;                // substeps between two looks at the speeds; even
  /// A node's first velocity, and three times its pressure. Only the engine's constructor calls it.
  std::function<std::array<double, 4>(std::size_t)> start;
};

/// Relaxes a flow towards its steady state. A round is: write `interface_densities`, `run_round`,
/// and read `interface_inflows`. `moment` may come between any two rounds. All ranks make the same
/// calls.
class FlowEngine {
 public:
  virtual ~FlowEngine() = default;

  /// By interface face: three times the pressure beyond it, for the next round.
  virtual std::span<double> interface_densities() = 0;
  /// By interface face: the speed of the inflow in the last substep.
  virtual std::span<const double> interface_inflows() = 0;
  /// Takes FlowPlan::round substeps and waits for them. Gives the sum of SpeedChange over this
  /// rank's nodes.
  virtual Totals run_round(bool inertia) = 0;
  /// By node: a component of the velocity (0 to 2), or three times the pressure (3). It is the mean
  /// over two more substeps, and spoils the change that the next round reports.
  virtual std::vector<double> moment(int component) = 0;
};

}  // namespace poreweave
