// The Schwarz iteration of a steady flow: until pressures and flow rates match at the interfaces.
#pragma once

#include "core/flow/flow_subdomain.hpp"
#include "coupling/interface_unknowns.hpp"
#include "coupling/quasi_newton.hpp"

namespace poreweave {

class FlowCoupling {
 public:
  /// `pressures` are the interfaces' from an earlier solve, or empty.
  FlowCoupling(const FlowProblem& problem, const Layout& layout, const FlowSubdomains& subdomains,
               std::vector<double> pressures);

  /// Throws RunError if it does not converge.
  void solve();
  /// Makes the volumes balance to rounding, with the lattices' fields as they are.
  void project();

  /// Of all ranks.
  [[nodiscard]] std::vector<double> pressures() const {
    return unknowns_.partition().whole(guess_);
  }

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
  void converge(SolverControls controls);
  /// One Schwarz iteration, fine to coarse.
  std::vector<FlowOutput> solve_subdomains(const SolverControls& controls);
  Residual run(const SolverControls& controls, std::vector<double>& mapped);

  const FlowProblem& problem_;
  const Layout& layout_;
  const FlowSubdomains& subdomains_;
  Mappings mappings_;
  SolveOrder order_;
  InterfaceUnknowns unknowns_;  // all are pressures
  std::vector<double> guess_;
  std::vector<Floating> floating_;
  QuasiNewton accelerator_;
};

}  // namespace poreweave
