// What a processor must do for a lattice's flow. All is in lattice units.
#pragma once

#include <functional>
#include <span>

#include "numerics/engines.hpp"
#include "numerics/lbm/boundary_faces.hpp"
#include "numerics/lbm/flow/passes.hpp"

namespace poreweave {

/// Lives as long as the engine that it was given to.
struct FlowPlan {
  Topology topology;
  const BoundaryFaces* boundary_faces = nullptr;
  std::vector<FlowFace> faces;  // by datum
  unsigned mirrors = 0;
  FlowView constants;  // without populations
  int round = 0;       // substeps between two looks at the speeds; even
  /// The first state's moments at a node; see flow_moment.
  std::function<std::array<double, 4>(std::size_t)> start;
};

class FlowEngine {
 public:
  virtual ~FlowEngine() = default;

  /// By interface face. The first may be written, and the second read, between rounds.
  virtual std::span<double> interface_densities() = 0;
  virtual std::span<const double> interface_inflows() = 0;
  /// Gives the sum of SpeedChange.
  virtual Totals run_round(bool inertia) = 0;
  /// By node; see flow_moment. It takes two more substeps, and spoils the next round's change.
  virtual std::vector<double> moment(int component) = 0;
};

}  // namespace poreweave
