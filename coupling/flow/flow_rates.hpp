// Finds the uniform pressure of each boundary that is given a flow rate, by Newton's method with
// the derivatives of creeping flow.
#pragma once

#include <functional>

#include "core/problem/flow_problem.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/schwarz/quasi_newton.hpp"

namespace poreweave {

class FlowRates {
 public:
  /// What a flow over all subdomains has come to.
  struct Outcome {
    std::vector<double> outward;     // by boundary
    std::vector<double> interfaces;  // this rank's pressures
    double pressure_range = 0;
  };

  /// `pressures` are by boundary with a flow rate. If there are none, all start from `otherwise`.
  FlowRates(const FlowProblem& problem, const FlowSubdomains& subdomains,
            std::vector<double> pressures, double otherwise);

  [[nodiscard]] const std::vector<double>& pressures() const { return pressures_; }

  /// Raises each pressure in turn. Gives the last outcome. Throws InputError for a boundary whose
  /// fluid has no way out.
  Outcome differentiate(Outcome base, const std::function<Outcome()>& solve);
  /// Relative to the flow through the domain.
  [[nodiscard]] double error(std::span<const double> outward) const;
  [[nodiscard]] bool can_correct() const { return !derivatives_.empty(); }
  /// Changes the pressures, and those of the interfaces with them.
  void correct(std::span<const double> outward, std::span<double> interfaces);

 private:
  void send() const;

  const FlowProblem& problem_;
  const FlowSubdomains& subdomains_;
  std::vector<int> boundaries_;
  std::vector<double> pressures_;
  std::vector<Outcome> derivatives_;  // by pressure
  QuasiNewton accelerator_;           // for what inertia adds
};

}  // namespace poreweave
