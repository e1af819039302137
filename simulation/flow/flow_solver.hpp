// Solves a problem's steady flow over all subdomains, and leaves it in the run's state.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/geometry/layout.hpp"
#include "coupling/geometry/layout_overlap.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

class FlowCoupling;
class JointFlow;
class PoreFlowSubdomain;

/// Meshes keep their factors for as long as it lives. All its calls throw InputError and RunError.
class FlowSolver {
 public:
  /// With `keeps_lattices`, each lattice keeps its multigrid hierarchy and goes on from its last
  /// solution. That needs pores that do not change. Otherwise a lattice's solver frees its memory
  /// after each solve.
  FlowSolver(const FlowProblem& problem, RunState& run, const ComputeBackend& backend,
             bool keeps_lattices = false);
  FlowSolver(const FlowSolver&) = delete;
  FlowSolver& operator=(const FlowSolver&) = delete;
  ~FlowSolver();

  /// Builds the subdomains and their coupling to find errors in the input, and solves nothing.
  void check();
  /// Call it after the problem's conditions have taken new values. The matrices stay.
  void set_conditions();
  /// Drops a mesh's solver after its permeability has changed. The next solve builds it again.
  void forget(std::size_t subdomain);
  /// Solves the flow into the run's state. Lattices start from the last flow, if there is one.
  void solve() { find_flow(true); }
  /// Keeps the lattices' fields, and makes them free of divergence in their present pores.
  void project() { find_flow(false); }

  /// Sets the lattices' permeabilities, before they are reported. Each takes a Stokes solve, unless
  /// its pores and the axis of its flow are those of the last measurement. The pores are those of
  /// the last `solve`, or if the flow is renewed often, the present ones.
  void measure_permeabilities();

  /// Solves the flow, and returns only the outward volume a time by boundary. It leaves the run's
  /// state alone, and keeps no solver.
  std::vector<double> rates();

 private:
  struct Sample {
    std::shared_ptr<const Grid> pores;
    int axis = 0;

    bool operator==(const Sample&) const = default;
  };
  struct Permeameter {
    Sample due;
    Sample measured;
  };

  void build_missing();
  /// Makes the next solve start from rest.
  void forget_last_flow();
  void find_flow(bool solves);
  /// Solves the windows and the meshes as one system, if they can be. Returns whether that has
  /// finished the flow. If not, the `coupling` may have been left with a better guess.
  bool solve_jointly(FlowCoupling& coupling);
  [[nodiscard]] PoreFlowSubdomain& lattice(std::size_t subdomain) const;
  /// The permeability of the coarser mesh that holds the point, if one does.
  [[nodiscard]] std::optional<double> permeability_beside(std::size_t subdomain, const Point& at,
                                                          int axis) const;

  const FlowProblem& problem_;
  bool keeps_lattices_;
  RunState& run_;
  const ComputeBackend& backend_;
  Layout layout_;
  // By subdomain.
  std::deque<LayoutOverlap> overlaps_;
  FlowSubdomains subdomains_;
  std::vector<Permeameter> permeameters_;
  std::unique_ptr<JointFlow> joint_;  // it refers to the subdomains
};

}  // namespace poreweave
