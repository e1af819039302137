// Steady creeping flow in a lattice's pores, on a staggered grid, in the user's units.
#pragma once

#include "numerics/pore_flow/stokes_assembly.hpp"

namespace poreweave {

class StokesFlow {
 public:
  /// At this tolerance the faces' flows balance in every pore to rounding.
  static constexpr double to_rounding = 1e-13;

  StokesFlow(const FlowSetting& setting, const StokesEngineFactory& make_engine);

  /// Assembles the loads again, after the setting's velocities or its body force have changed.
  void set_conditions() { side_loads_ = assemble_side_loads(setting_); }
  /// All that the next solve goes on from: the last solution, and then its loads.
  [[nodiscard]] std::vector<double> iterate() const;
  /// Goes on from the `iterate` of a solver that had the same pores on this rank.
  void set_iterate(std::span<const double> iterate);

  /// Goes on from the last solution, with the setting's pressures as they are now. `tolerance` is
  /// that of the velocities. The `last` solve frees the solver. Throws RunError.
  void solve(std::span<const double> interface_pressures, double tolerance, bool last = false);

  // The rest read the last solution, and so come after a solve.

  /// The velocity along the axis, on a node's upper face. The node may be a ghost.
  [[nodiscard]] double face_speed(int node, int axis) const {
    return speed_unit_ * solution_[grid_.row_of(node)][axis];
  }
  /// The speeds out through the open faces, by OpenFace::datum.
  [[nodiscard]] std::vector<double> outflows() const;
  /// The fields by node. A node's velocity is the mean over its two faces along each axis.
  [[nodiscard]] FlowFields fields() const;
  [[nodiscard]] std::vector<double> pressures() const;
  /// The rate at which the pressures and the body force do work, over all ranks. Its error is the
  /// square of the velocities'.
  [[nodiscard]] double power() const;

 private:
  StokesLoads loads_for(std::span<const double> interface_pressures);
  void centre_closed_clusters();

  const FlowSetting& setting_;
  double speed_unit_;
  StaggeredGrid grid_;
  Clusters clusters_;
  SideLoads side_loads_;
  std::vector<std::size_t> side_unknowns_;
  std::unique_ptr<StokesEngine> engine_;
  std::vector<double> levels_;  // by piece: the pressure that the unknowns are measured from
  std::vector<double> last_loads_;
  std::vector<Quad<double>> solution_;
  double residual_work_ = 0;
};

}  // namespace poreweave
