// Finds the steady flow over all subdomains: sweeps until pressures and volume flows match.
#pragma once

#include "core/flow/flow_subdomain.hpp"
#include "coupling/quasi_newton.hpp"
#include "coupling/sweep.hpp"

namespace poreweave {

class SteadyFlow {
 public:
  /// All must be FlowSubdomains. `pressures` are the interfaces' from an earlier solve, or empty.
  SteadyFlow(const Layout& layout, const Subdomains& subdomains, std::vector<double> pressures);

  /// Throws RunError if it does not converge.
  void solve();
  /// Makes the volumes balance to rounding, with the lattices' fields as they are.
  void balance();

  [[nodiscard]] const std::vector<double>& pressures() const { return guesses_[0]; }
  [[nodiscard]] FlowSubdomain& subdomain(std::size_t index) const {
    return static_cast<FlowSubdomain&>(*subdomains_[index]);
  }

 private:
  struct Floating {
    Island* island;
    std::vector<std::size_t> unknowns;  // the pressures that are taken from it
  };
  struct Miss {
    double pressure = 0;  // relative to `range`
    double volume = 0;    // relative to the flow through the domain
    double range = 0;
  };

  void converge(Effort effort);
  Miss run(const Effort& effort, std::vector<double>& image);

  const Problem& problem_;
  const Subdomains& subdomains_;
  Sweep sweep_;
  Guesses guesses_;
  std::vector<Floating> floating_;
  QuasiNewton accelerator_;
};

}  // namespace poreweave
