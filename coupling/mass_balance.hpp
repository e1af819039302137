// One species' mass: what the fields hold, against what boundaries and sources explain.
// Exchange between subdomains explains nothing, and nothing here feeds back into the fields.
#pragma once

#include <numeric>

#include "core/results.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

class MassBalance {
 public:
  /// `outputs` are the subdomains' initial states.
  MassBalance(std::span<const StepOutput* const> outputs, std::size_t boundaries, bool reacts)
      : reacts_(reacts) {
    balance_.outward_rate.resize(boundaries);
    balance_.outward_total.resize(boundaries);
    count(outputs);
    balance_.initial_mass = balance_.mass;
  }

  void enter(std::span<const StepOutput* const> outputs, double step) {
    count(outputs);
    std::ranges::fill(balance_.outward_rate, 0);
    for (const StepOutput* output : outputs) {
      balance_.produced += output->produced;
      for (std::size_t boundary = 0; boundary < output->outward.size(); ++boundary) {
        balance_.outward_total[boundary] += output->outward[boundary];
        balance_.outward_rate[boundary] += output->outward[boundary] / step;
      }
    }
    // A species that is used up as it comes holds nothing to measure its rounding against.
    if (reacts_) largest_mass_ = std::max(largest_mass_, 1e-3 * std::abs(balance_.produced));
    const double left =
        std::accumulate(balance_.outward_total.begin(), balance_.outward_total.end(), 0.0);
    const double unexplained = balance_.mass - balance_.initial_mass + left - balance_.produced;
    balance_.mass_balance_error = largest_mass_ > 0 ? std::abs(unexplained) / largest_mass_ : 0;
  }

  [[nodiscard]] const SpeciesBalance& balance() const { return balance_; }

  void serialize(Archive& archive) { archive(balance_, largest_mass_); }

 private:
  void count(std::span<const StepOutput* const> outputs) {
    Totals totals;
    for (const StepOutput* output : outputs) totals = totals + output->totals;
    balance_.mass = totals.mass;
    balance_.min = totals.min;
    balance_.max = totals.max;
    largest_mass_ = std::max(largest_mass_, totals.absolute_mass);
  }

  bool reacts_;
  SpeciesBalance balance_;
  double largest_mass_ = 0;
};

}  // namespace poreweave
