// The Schwarz iteration of a steady flow: until pressures and flow rates match at the interfaces.
#pragma once

#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/flow/flow_rates.hpp"
#include "coupling/mortar/mortar.hpp"
#include "coupling/schwarz/interface_unknowns.hpp"
#include "coupling/schwarz/quasi_newton.hpp"

namespace poreweave {

/// The one pressure of a fluid that nothing drives: all given rates and velocities are 0, and all
/// given pressures are equal. Otherwise it is empty. All ranks call it together.
std::optional<double> pressure_at_rest(const FlowProblem& problem,
                                       const FlowSubdomains& subdomains);

/// Call `solve`, then `project`, and then read the results. `project` alone keeps the lattices'
/// last flow. All ranks make each call together.
class FlowCoupling {
 public:
  /// `pressures` are the first guess. They come from an earlier solve, or are empty. A fluid
  /// `at_rest` has none, and is solved relative to that pressure, so that no rounding drives a
  /// flow.
  FlowCoupling(const FlowProblem& problem, const Layout& layout, const FlowSubdomains& subdomains,
               FlowPressures pressures, std::optional<double> at_rest = std::nullopt);

  /// Iterates to the problem's tolerance. Throws RunError if the iteration does not converge.
  void solve();
  /// In place of `solve`: throws InputError if a boundary with a flow rate has no path to an
  /// outlet.
  void require_paths();
  /// Makes the volumes balance to rounding.
  void project();

  /// Whether any two subdomains meet across an overlap.
  [[nodiscard]] bool has_overlaps() const;
  [[nodiscard]] const Mortar& mortar() const { return mortar_; }
  /// Replaces the guess.
  void set_pressures(const FlowPressures& pressures);
  /// In place of `solve` and `project`: takes the flows that JointFlow has left in the windows, and
  /// the `pressures` that it found. Each mesh then solves for exactly the windows' flow rates.
  /// Returns whether its pressures are still those found, and its volumes balance.
  bool adopt(const FlowPressures& pressures, bool to_rounding);

  /// The interface pressures of all ranks, and those of the boundaries with a flow rate.
  [[nodiscard]] FlowPressures pressures() const;
  /// The greatest Darcy flux into a window in the last solve, as a mean over a mortar's hat.
  [[nodiscard]] double inflow_speed(std::size_t window) const;

 private:
  struct Floating {
    std::size_t subdomain = 0;
    FloatingPart* hosted = nullptr;     // null except on the mesh's rank
    FloatingPart state;                 // a copy on every rank
    std::vector<std::size_t> unknowns;  // this rank's pressures that are taken from it
  };
  struct Residual {
    double pressure = 0;  // relative to `range`
    double volume = 0;    // relative to the flow through the domain
    double range = 0;
  };

  void find_floating_parts();
  /// Iterates on the interface pressures, while the boundaries keep their present pressures.
  FlowRates::Outcome converge(SolverControls controls);
  /// Finds how the rates depend on the boundaries' pressures, without inertia.
  FlowRates::Outcome differentiate();
  [[nodiscard]] SolverControls last_controls() const;
  void balance_volumes();
  FlowOutput solve_one(std::size_t subdomain, std::span<const double> pressures,
                       std::span<const double> inflows, const SolverControls& controls);
  /// Fills in the windows' `outputs`, and returns the rates that they send into the meshes' loads.
  InterfaceValues solve_windows(const SolverControls& controls, std::span<FlowOutput> outputs);
  /// One Schwarz iteration, fine to coarse.
  std::vector<FlowOutput> solve_subdomains(const SolverControls& controls);
  /// Applies the fixed-point map once: `mapped` becomes H(guess_).
  Residual apply_map(const SolverControls& controls, std::vector<double>& mapped);

  const FlowProblem& problem_;
  const Layout& layout_;
  const FlowSubdomains& subdomains_;
  std::optional<double> at_rest_;
  Mappings mappings_;
  SolveOrder order_;
  InterfaceUnknowns unknowns_;  // all are pressures
  Mortar mortar_;
  Partition partition_;          // the unknowns, and then on the root rank the mortar's pressures
  std::vector<double> inflows_;  // by node of the mortar: the rate into its window
  std::vector<double> guess_;    // this rank's part of the partition
  std::vector<Floating> floating_;
  QuasiNewton accelerator_;
  FlowRates rates_;
  std::vector<double> outward_;  // by boundary, in the last iteration
};

}  // namespace poreweave
