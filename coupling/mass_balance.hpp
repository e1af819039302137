// One species' mass: what the fields hold, against what boundaries and sources explain.
// Exchange between subdomains explains nothing, and nothing here feeds back into the fields.
#pragma once

#include <numeric>

#include "core/results.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

class Ledger {
 public:
  /// `outputs` are the subdomains' initial states.
  Ledger(std::span<const StepOutput* const> outputs, std::size_t boundaries, bool reacts)
      : reacts_(reacts) {
    account_.outward_rate.resize(boundaries);
    account_.outward_total.resize(boundaries);
    count(outputs);
    account_.initial_mass = account_.mass;
  }

  void enter(std::span<const StepOutput* const> outputs, double step) {
    count(outputs);
    std::ranges::fill(account_.outward_rate, 0);
    for (const StepOutput* output : outputs) {
      account_.produced += output->produced;
      for (std::size_t boundary = 0; boundary < output->outward.size(); ++boundary) {
        account_.outward_total[boundary] += output->outward[boundary];
        account_.outward_rate[boundary] += output->outward[boundary] / step;
      }
    }
    // A species that is used up as it comes holds nothing to measure its rounding against.
    if (reacts_) largest_mass_ = std::max(largest_mass_, 1e-3 * std::abs(account_.produced));
    const double left =
        std::accumulate(account_.outward_total.begin(), account_.outward_total.end(), 0.0);
    const double unexplained = account_.mass - account_.initial_mass + left - account_.produced;
    account_.mass_balance_error = largest_mass_ > 0 ? std::abs(unexplained) / largest_mass_ : 0;
  }

  [[nodiscard]] const Account& account() const { return account_; }

  void keep(Archive& archive) { archive(account_, largest_mass_); }

 private:
  void count(std::span<const StepOutput* const> outputs) {
    Totals totals;
    for (const StepOutput* output : outputs) totals = totals + output->totals;
    account_.mass = totals.mass;
    account_.min = totals.min;
    account_.max = totals.max;
    largest_mass_ = std::max(largest_mass_, totals.absolute_mass);
  }

  bool reacts_;
  Account account_;
  double largest_mass_ = 0;
};

}  // namespace poreweave
