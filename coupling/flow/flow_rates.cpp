#include "coupling/flow/flow_rates.hpp"

#include <Eigen/LU>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave {

FlowRates::FlowRates(const FlowProblem& problem, const FlowSubdomains& subdomains,
                     std::vector<double> pressures, double otherwise)
    : problem_(problem), subdomains_(subdomains), pressures_(std::move(pressures)) {
  for (int boundary = 0; boundary < std::ssize(problem.boundaries); ++boundary) {
    if (problem.boundaries[boundary].flow_rate) boundaries_.push_back(boundary);
  }
  pressures_.resize(boundaries_.size(), otherwise);
  send();
}

void FlowRates::send() const {
  for (std::size_t k = 0; k < boundaries_.size(); ++k) {
    for (const auto& subdomain : subdomains_)
      subdomain->set_pressure(boundaries_[k], pressures_[k]);
  }
}

FlowRates::Outcome FlowRates::differentiate(Outcome base, const std::function<Outcome()>& solve) {
  PW_ASSERT(derivatives_.empty() && base.outward.size() == problem_.boundaries.size());
  constexpr double least_rise = 1e-3;     // of the pressure, or rounding would swamp the change
  constexpr double least_outflow = 1e-3;  // of the added inflow; any less may be the solver's error
  for (std::size_t k = 0; k < boundaries_.size(); ++k) {
    const double scale = std::max(base.pressure_range, least_rise * std::abs(pressures_[k]));
    const double rise = scale > 0 ? scale : 1;
    pressures_[k] += rise;
    send();
    const Outcome raised = solve();
    const auto slope = [&](double after, double before) { return (after - before) / rise; };
    Outcome& derivative = derivatives_.emplace_back(raised);
    std::ranges::transform(raised.outward, base.outward, derivative.outward.begin(), slope);
    std::ranges::transform(raised.interfaces, base.interfaces, derivative.interfaces.begin(),
                           slope);
    derivative.pressure_range = rise;
    base = raised;

    double held = 0;  // the added outflow through boundaries without a flow rate
    for (std::size_t other = 0; other < base.outward.size(); ++other)
      held += problem_.boundaries[other].flow_rate ? 0 : derivative.outward[other];
    if (!(held > least_outflow * std::abs(derivative.outward[boundaries_[k]]))) {
      throw InputError(
          problem_.boundaries[boundaries_[k]].origin,
          "it has a flow rate, but no path leads from it to a boundary with a pressure");
    }
  }
  accelerator_.begin_step(false);
  return base;
}

// The flow that the rounding of a pressure drives is not counted as an error. Where all given rates
// are 0, the error is measured against the flows of the trial rises in `differentiate`.
double FlowRates::error(std::span<const double> outward) const {
  PW_ASSERT(can_correct() && outward.size() == problem_.boundaries.size());
  constexpr double pressure_rounding = 1e-15;  // relative: a few units in the last place
  double missed = 0;
  double given = 0;
  double tried = 0;
  for (std::size_t k = 0; k < boundaries_.size(); ++k) {
    const double rate = (*problem_.boundaries[boundaries_[k]].flow_rate)();
    const double conductance = std::abs(derivatives_[k].outward[boundaries_[k]]);
    missed += std::abs(rate + outward[boundaries_[k]]) -
              pressure_rounding * conductance * std::abs(pressures_[k]);
    given += std::abs(rate);
    tried += conductance * derivatives_[k].pressure_range;
  }
  double through = 0;
  for (const double rate : outward) through += std::abs(rate) / 2;
  return missed / std::max(given > 0 ? given : tried, through);
}

void FlowRates::correct(std::span<const double> outward, std::span<double> interfaces) {
  PW_ASSERT(can_correct() && interfaces.size() == derivatives_[0].interfaces.size());
  const Eigen::Index count = std::ssize(boundaries_);
  Eigen::MatrixXd jacobian(count, count);
  Eigen::VectorXd missing(count);
  for (Eigen::Index row = 0; row < count; ++row) {
    missing[row] = (*problem_.boundaries[boundaries_[row]].flow_rate)() + outward[boundaries_[row]];
    for (Eigen::Index k = 0; k < count; ++k)
      jacobian(row, k) = -derivatives_[k].outward[boundaries_[row]];
  }
  std::vector<double> next = pressures_;
  Eigen::VectorXd::Map(next.data(), count) += jacobian.partialPivLu().solve(missing);
  // Inertia makes the rates nonlinear in the pressures, so only the latest secant is used.
  accelerator_.columns().clear();
  next = accelerator_.improve(pressures_, next, 0);
  for (Eigen::Index k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < interfaces.size(); ++i)
      interfaces[i] += (next[k] - pressures_[k]) * derivatives_[k].interfaces[i];
  }
  pressures_ = next;
  send();
}

}  // namespace poreweave
