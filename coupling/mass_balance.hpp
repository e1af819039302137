// One species' mass: what the fields hold, against what boundaries and sources explain.
// Exchange between subdomains explains nothing, and nothing here feeds back into the fields.
#pragma once

#include <numeric>
#include <ranges>

#include "core/results.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// From [subdomain][species] on this rank to [species][subdomain] on all.
inline std::vector<std::vector<StepSums>> sum_over_ranks(
    std::span<const std::span<const StepOutput>> outputs, std::size_t boundaries) {
  std::vector<Totals> own;  // an amount goes as a mass, so that all make one message
  for (const StepOutput& output : std::views::join(outputs)) {
    own.insert(own.end(), {output.totals, {output.produced}});
    for (std::size_t k = 0; k < boundaries; ++k)
      own.push_back({k < output.outward.size() ? output.outward[k] : 0});
  }
  std::vector<Totals> all = ranks::gather_alike(own);
  for (std::size_t k = own.size(); k < all.size(); ++k)
    all[k % own.size()] = all[k % own.size()] + all[k];
  std::vector<std::vector<StepSums>> sums(outputs[0].size());
  for (std::size_t k = 0, next = 0; next < own.size(); ++k) {
    StepSums& sum = sums[k % sums.size()].emplace_back();
    sum.totals = all[next++];
    sum.produced = all[next++].mass;
    while (sum.outward.size() < boundaries) sum.outward.push_back(all[next++].mass);
  }
  return sums;
}

class MassBalance {
 public:
  /// `outputs` are the subdomains' initial states.
  MassBalance(std::span<const StepSums> outputs, std::size_t boundaries, bool reacts)
      : reacts_(reacts) {
    balance_.outward_rate.resize(boundaries);
    balance_.outward_total.resize(boundaries);
    count(outputs);
    balance_.initial_mass = balance_.mass;
  }

  void enter(std::span<const StepSums> outputs, double step) {
    count(outputs);
    std::ranges::fill(balance_.outward_rate, 0);
    for (const StepSums& output : outputs) {
      balance_.produced += output.produced;
      for (std::size_t boundary = 0; boundary < output.outward.size(); ++boundary) {
        balance_.outward_total[boundary] += output.outward[boundary];
        balance_.outward_rate[boundary] += output.outward[boundary] / step;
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
  void count(std::span<const StepSums> outputs) {
    Totals totals;
    for (const StepSums& output : outputs) totals = totals + output.totals;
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
