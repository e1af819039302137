// Solves a problem's steady flow over all subdomains, and leaves it in the run's state.
#pragma once

#include "core/problem/flow_problem.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/geometry/layout.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// Meshes keep their factors for as long as it lives. All its calls throw InputError and RunError.
class FlowSolver {
 public:
  FlowSolver(const FlowProblem& problem, RunState& run, const ComputeBackend& backend);

  /// Only looks for errors in the input.
  void check();
  /// After the problem's conditions have taken new values.
  void take_conditions();
  /// After a mesh's permeability has changed.
  void forget(std::size_t subdomain) { subdomains_[subdomain].reset(); }
  /// Lattices start from the state's last flow, if there is one.
  void solve() { find_flow(true); }
  /// Keeps the lattices' fields, and makes them free of divergence in their present pores.
  void project() { find_flow(false); }

  /// Of the lattices, which `solve` leaves out if the flow is renewed often.
  void measure_permeabilities();

  /// By boundary, outward. It leaves the state alone.
  std::vector<double> rates();

 private:
  void build_missing();
  void find_flow(bool solves);
  [[nodiscard]] std::optional<double> permeability_beside(std::size_t subdomain, const Point& at,
                                                          int axis) const;

  const FlowProblem& problem_;
  RunState& run_;
  const ComputeBackend& backend_;
  Layout layout_;
  FlowSubdomains subdomains_;  // a lattice's only during a call
};

}  // namespace poreweave
