// Turns a lattice's velocities into flows over its links that sum to zero at every node.
#pragma once

#include <functional>

#include "core/grid/face_flows.hpp"
#include "numerics/linalg/laplace_solver.hpp"
#include "numerics/pore_flow/face_conditions.hpp"

namespace poreweave {

/// A link starts with the mean of its two nodes' velocities, and is changed as little as can be.
class Projection {
 public:
  Projection(const FlowSetting& setting, const LaplaceEngineFactory& make_engine);

  /// Gives SolvedFlow::links. `outflows` are the speeds out of the open faces, by datum. Those that
  /// are not prescribed change by just what it takes for them to balance.
  FaceFlows<double> links(const FlowFields& fields, std::span<double> outflows);
  /// Starts from the links' own `speed(node, other, axis)`, in place of the nodes' velocities; see
  /// link_flows.
  FaceFlows<double> links(const std::function<double(int, int, int)>& speed,
                          std::span<double> outflows);
  /// Drops the last potential, so that the next solve starts from zero as a new Projection's does.
  void forget() { std::ranges::fill(potential_, 0); }

 private:
  const FlowSetting& setting_;
  LaplaceSolver solver_;
  std::vector<double> potential_;
};

}  // namespace poreweave
