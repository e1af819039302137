// The Schwarz iteration of a steady flow: until pressures and flow rates match at the interfaces.
#pragma once

#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/flow/flow_rates.hpp"
#include "coupling/mortar/mortar.hpp"
#include "coupling/schwarz/interface_unknowns.hpp"
#include "coupling/schwarz/quasi_newton.hpp"

namespace poreweave {

class FlowCoupling {
 public:
  /// `pressures` are from an earlier solve, or empty.
  FlowCoupling(const FlowProblem& problem, const Layout& layout, const FlowSubdomains& subdomains,
               FlowPressures pressures);

  /// Throws RunError if it does not converge.
  void solve();
  /// Makes the volumes balance to rounding.
  void project();

  /// Of all ranks.
  [[nodiscard]] FlowPressures pressures() const {
    return {partition_.whole(guess_), rates_.pressures()};
  }
  /// Of the last solve: the greatest Darcy flux into a window, as a mean over a mortar's hat.
  [[nodiscard]] double inflow_speed(std::size_t window) const;

 private:
  struct Floating {
    std::size_t subdomain = 0;
    FloatingPart* hosted = nullptr;     // on the mesh's rank
    FloatingPart state;                 // on all
    std::vector<std::size_t> unknowns;  // this rank's pressures that are taken from it
  };
  struct Residual {
    double pressure = 0;  // relative to `range`
    double volume = 0;    // relative to the flow through the domain
    double range = 0;
  };

  void find_floating_parts();
  /// For the boundaries' present pressures.
  FlowRates::Outcome converge(SolverControls controls);
  void balance_volumes();
  FlowOutput solve_one(std::size_t subdomain, std::span<const double> pressures,
                       std::span<const double> inflows, const SolverControls& controls);
  /// Gives the meshes' inflows.
  InterfaceValues solve_windows(const SolverControls& controls, std::span<FlowOutput> outputs);
  /// One Schwarz iteration, fine to coarse.
  std::vector<FlowOutput> solve_subdomains(const SolverControls& controls);
  Residual run(const SolverControls& controls, std::vector<double>& mapped);

  const FlowProblem& problem_;
  const Layout& layout_;
  const FlowSubdomains& subdomains_;
  Mappings mappings_;
  SolveOrder order_;
  InterfaceUnknowns unknowns_;  // all are pressures
  Mortar mortar_;
  Partition partition_;          // those, and then on the root rank the mortar's pressures
  std::vector<double> inflows_;  // by node of the mortar
  std::vector<double> guess_;
  std::vector<Floating> floating_;
  QuasiNewton accelerator_;
  FlowRates rates_;
  std::vector<double> outward_;  // by boundary, in the last run
};

}  // namespace poreweave
