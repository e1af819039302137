#include "coupling/mass_balance.hpp"

#include <numeric>
#include <ranges>

#include "core/assert.hpp"

namespace poreweave {
namespace {

void set_totals(std::span<const StepSums> sums, SpeciesBalance& balance) {
  Totals totals;
  balance.remainder = 0;
  for (const StepSums& sum : sums) {
    totals = totals + sum.totals;
    balance.remainder += sum.remainder;
  }
  balance.largest_remainder = std::max(balance.largest_remainder, balance.remainder);
  balance.run_min = std::min(balance.run_min, totals.min);
  balance.run_max = std::max(balance.run_max, totals.max);
  balance.mass = totals.mass + balance.trapped;
  balance.min = totals.min;
  balance.max = totals.max;
  balance.largest_mass = std::max(balance.largest_mass, totals.absolute_mass);
}

}  // namespace

std::vector<std::vector<StepSums>> sum_over_ranks(
    std::span<const std::span<const StepOutput>> outputs, std::size_t boundaries) {
  PW_ASSERT(
      std::ranges::all_of(outputs, [&](auto each) { return each.size() == outputs[0].size(); }));
  // Each amount is packed into the mass of a Totals, so that all go in one message.
  std::vector<Totals> own;
  for (const StepOutput& output : std::views::join(outputs)) {
    own.insert(own.end(), {output.totals, {output.produced, output.remainder}, {output.sorbed}});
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
    sum.produced = all[next].mass;
    sum.remainder = all[next++].absolute_mass;
    sum.sorbed = all[next++].mass;
    while (sum.outward.size() < boundaries) sum.outward.push_back(all[next++].mass);
  }
  return sums;
}

SpeciesBalance initial_balance(std::span<const StepSums> sums) {
  SpeciesBalance balance;
  balance.outward_rate = balance.outward_total = std::vector<double>(sums[0].outward.size());
  set_totals(sums, balance);
  balance.initial_mass = balance.mass;
  return balance;
}

void add_jump(std::span<const StepSums> sums, SpeciesBalance& balance) {
  const double before = balance.mass;
  set_totals(sums, balance);
  balance.produced += balance.mass - before;
}

void add_step(std::span<const StepSums> sums, double step, double least_mass,
              SpeciesBalance& balance) {
  set_totals(sums, balance);

  for (const StepSums& sum : sums) {
    balance.produced += sum.produced;
    for (std::size_t boundary = 0; boundary < sum.outward.size(); ++boundary) {
      balance.outward_total[boundary] += sum.outward[boundary];
      balance.outward_rate[boundary] += sum.outward[boundary] / step;
    }
  }
  constexpr double share_of_produced = 1e-3;  // so that its rounding is not taken for an error
  if (least_mass > 0)
    balance.largest_mass = std::max(
        {balance.largest_mass, least_mass, share_of_produced * std::abs(balance.produced)});
  const double left =
      std::accumulate(balance.outward_total.begin(), balance.outward_total.end(), 0.0);
  const double unexplained = balance.mass - balance.initial_mass + left - balance.produced;
  balance.mass_balance_error =
      balance.largest_mass > 0 ? std::abs(unexplained) / balance.largest_mass : 0;
}

}  // namespace poreweave
