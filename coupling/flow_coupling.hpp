// Finds the steady flow over all subdomains: sweeps until pressures and volume flows match.
#pragma once

#include "core/flow/flow_subdomain.hpp"
#include "coupling/fixed_point_map.hpp"
#include "coupling/quasi_newton.hpp"

namespace poreweave {

class FlowCoupling {
 public:
  /// All must be FlowSubdomains. `pressures` are the interfaces' from an earlier solve, or empty.
  FlowCoupling(const Layout& layout, const Subdomains& subdomains, std::vector<double> pressures);

  /// Throws RunError if it does not converge.
  void solve();
  /// Makes the volumes balance to rounding, with the lattices' fields as they are.
  void project();

  /// Of all ranks.
  [[nodiscard]] std::vector<double> pressures() const {
    return map_.partition().whole(guesses_[0]);
  }
  [[nodiscard]] FlowSubdomain& subdomain(std::size_t index) const {
    return static_cast<FlowSubdomain&>(*subdomains_[index]);
  }

 private:
  struct Floating {
    std::size_t subdomain = 0;
    FloatingPart* hosted = nullptr;     // on the mesh's rank
    FloatingPart state;                 // on all
    std::vector<std::size_t> unknowns;  // this rank's pressures that are taken from it
  };
  struct Miss {
    double pressure = 0;  // relative to `range`
    double volume = 0;    // relative to the flow through the domain
    double range = 0;
  };

  void find_floating_parts();
  void converge(SolverControls controls);
  Miss run(const SolverControls& controls, std::vector<double>& mapped);

  const Problem& problem_;
  const Subdomains& subdomains_;
  FixedPointMap map_;
  Guesses guesses_;
  std::vector<Floating> floating_;
  QuasiNewton accelerator_;
};

}  // namespace poreweave
