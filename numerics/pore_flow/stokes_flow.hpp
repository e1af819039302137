// Steady creeping flow in a lattice's pores, on a staggered grid, in the user's units.
#pragma once

#include "numerics/pore_flow/stokes_assembly.hpp"

namespace poreweave {

/// Solves to the tolerance `aim`, and throws RunError unless it comes within `tolerance` at least.
StokesResult solve_stokes(StokesEngine& engine, const StokesLoads& loads, double aim,
                          double tolerance, const FlowProblem& problem);

class StokesFlow {
 public:
  /// At this tolerance the faces' flows balance in every pore to rounding.
  static constexpr double to_rounding = 1e-13;

  /// Both must outlive it. The first `solve` makes the engine.
  StokesFlow(const FlowSetting& setting, const StokesEngineFactory& make_engine);

  /// Assembles the loads again, after the setting's velocities or its body force have changed.
  void set_conditions() { side_loads_ = assemble_side_loads(setting_); }
  /// All that its next `solve` goes on from: the last solution, and then its loads. It is empty
  /// before the first.
  [[nodiscard]] std::vector<double> iterate() const;
  /// Goes on from the `iterate` of a solver that had the same pores on this rank.
  void set_iterate(std::span<const double> iterate);
  /// Goes on from a flow on the same nodes, which need not balance. Without one, or without its
  /// links, it starts from rest at that `pressure`.
  void start_from(const SolvedFlow* flow, double pressure);

  /// Goes on from the last solution, with the setting's pressures as they are now. `tolerance` is
  /// that of the velocities. The `last` solve frees the solver. Throws RunError.
  void solve(std::span<const double> interface_pressures, double tolerance, bool last = false);

  // These let it be a part of a larger system, in place of `solve`. The pressure in each cluster of
  // pores is measured from a level, which each piece of the cluster has a copy of.

  [[nodiscard]] const FlowSetting& setting() const { return setting_; }
  [[nodiscard]] const Clusters& clusters() const { return clusters_; }
  /// Call it before `side_loads`, `loads_from` and `cluster_means`.
  StokesMatrix assemble();
  [[nodiscard]] const SideLoads& side_loads() const { return side_loads_; }
  /// The side equations' loads, for `pressures` beyond the open faces, by condition.
  [[nodiscard]] std::vector<double> loads_from(std::span<const double> pressures,
                                               std::span<const double> levels) const;
  /// By piece: its cluster's mean of `values`, by condition, over the faces with a pressure that
  /// `count`. It is 0 where there are none.
  [[nodiscard]] std::vector<double> cluster_means(
      std::span<const double> values,
      const std::function<bool(const FaceCondition&)>& counts) const;
  /// The flow that a face's given velocity takes out, in the matrix's units.
  [[nodiscard]] double given_outflow(const FaceCondition& condition) const {
    return condition.area * dot(condition.velocity, side_normal(condition.side)) / speed_unit_;
  }
  /// By row and ghost: the last solution, with its pressures measured from other levels.
  [[nodiscard]] std::vector<Quad<double>> solution_from(std::span<const double> levels) const;
  void set_solution(std::vector<Quad<double>> solution, std::vector<double> levels);

  // The rest read the last solution, and so come after a solve.

  /// The velocity along the axis, on a node's upper face. The node may be a ghost.
  [[nodiscard]] double face_speed(int node, int axis) const {
    return speed_unit_ * solution_[grid_.row_of(node)][axis];
  }
  /// The speeds out through the open faces, by OpenFace::datum.
  [[nodiscard]] std::vector<double> outflows() const;
  /// The fields by node. A node's velocity is the mean over its two faces along each axis.
  [[nodiscard]] FlowFields fields() const;
  [[nodiscard]] double pressure(std::size_t node) const {
    return levels_[clusters_.piece_of(node)] + solution_[node][pressure_lane];
  }
  [[nodiscard]] std::vector<double> pressures() const;
  /// The rate at which the pressures and the body force do work, over all ranks. Its error is the
  /// square of the velocities'.
  [[nodiscard]] double power() const;

 private:
  StokesLoads loads_for(std::span<const double> pressures, std::span<const double> levels);
  void centre_closed_clusters();

  const FlowSetting& setting_;
  const StokesEngineFactory& make_engine_;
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
