// Solves a problem's steady flow over all subdomains, and leaves it in the run's state.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/geometry/layout.hpp"
#include "coupling/geometry/layout_overlap.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// Meshes keep their factors for as long as it lives. All its calls throw InputError and RunError.
class FlowSolver {
 public:
  /// If the `lattices_last`, each keeps its hierarchy and goes on from its last solution. That
  /// needs pores that do not change. Otherwise a lattice's solver frees its memory after each
  /// solve.
  FlowSolver(const FlowProblem& problem, RunState& run, const ComputeBackend& backend,
             bool lattices_last = false);

  /// Only looks for errors in the input.
  void check();
  /// After the problem's conditions have taken new values.
  void set_conditions();
  /// After a mesh's permeability has changed.
  void forget(std::size_t subdomain) { subdomains_[subdomain].reset(); }
  /// Lattices start from the state's last flow, if there is one.
  void solve() { find_flow(true); }
  /// Keeps the lattices' fields, and makes them free of divergence in their present pores.
  void project() { find_flow(false); }

  /// Of the lattices, before they are reported. That takes a Stokes solve each, unless its pores
  /// and the axis of its flow are those of the last measurement. The pores are those of the last
  /// `solve`, or if the flow is renewed often, the present ones.
  void measure_permeabilities();

  /// By boundary, outward. It leaves the state alone.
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
  void find_flow(bool solves);
  [[nodiscard]] std::optional<double> permeability_beside(std::size_t subdomain, const Point& at,
                                                          int axis) const;

  const FlowProblem& problem_;
  bool lattices_last_;
  RunState& run_;
  const ComputeBackend& backend_;
  Layout layout_;
  // By subdomain.
  std::deque<LayoutOverlap> overlaps_;
  FlowSubdomains subdomains_;
  std::vector<Permeameter> permeameters_;
};

}  // namespace poreweave
