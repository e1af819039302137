// Finds the uniform pressure of each boundary that is given a flow rate, by Newton's method with
// the derivatives of creeping flow.
#pragma once

#include <functional>

#include "core/problem/flow_problem.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "coupling/schwarz/quasi_newton.hpp"

namespace poreweave {

/// Call `differentiate` once. Then `correct` and solve the flow, until the `error` is small.
class FlowRates {
 public:
  /// The result of a coupled solve of the flow, or its derivative by one pressure.
  struct Outcome {
    std::vector<double> outward;     // volumes a time, by boundary
    std::vector<double> interfaces;  // this rank's interface pressures
    double pressure_range = 0;
  };

  /// `pressures` are by boundary with a flow rate. If there are none, all start from `otherwise`.
  FlowRates(const FlowProblem& problem, const FlowSubdomains& subdomains,
            std::vector<double> pressures, double otherwise);

  [[nodiscard]] const std::vector<double>& pressures() const { return pressures_; }
  void set_pressures(const std::vector<double>& pressures) {
    PW_ASSERT(pressures.size() == pressures_.size());
    pressures_ = pressures;
    send();
  }

  /// Finds the Jacobian by finite differences: raises each pressure in turn, and calls `solve`. The
  /// pressures stay raised, and the last outcome is returned. Throws InputError for a boundary
  /// whose fluid has no way out.
  Outcome differentiate(Outcome base, const std::function<Outcome()>& solve);
  /// How far the `outward` rates are from the given ones, relative to the flow through the domain.
  [[nodiscard]] double error(std::span<const double> outward) const;
  [[nodiscard]] bool can_correct() const { return !derivatives_.empty(); }
  /// Takes one Newton step for the boundaries' pressures, and moves the `interfaces`' with them.
  void correct(std::span<const double> outward, std::span<double> interfaces);

 private:
  void send() const;

  const FlowProblem& problem_;
  const FlowSubdomains& subdomains_;
  std::vector<int> boundaries_;  // those with a flow rate
  std::vector<double> pressures_;
  std::vector<Outcome> derivatives_;  // by pressure
  QuasiNewton accelerator_;           // for what inertia adds
};

}  // namespace poreweave
