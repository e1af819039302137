// One species' mass: what the fields hold, against what boundaries and sources explain. Exchange
// between subdomains explains nothing, and nothing here feeds back into the fields.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/balance.hpp"
#include "core/subdomain/stepping.hpp"
#include "core/tolerances.hpp"

namespace poreweave {

/// From [subdomain][species] on this rank to [species][subdomain] on all.
std::vector<std::vector<StepSums>> sum_over_ranks(
    std::span<const std::span<const StepOutput>> outputs, std::size_t boundaries);

// `sums` are by subdomain.
SpeciesBalance initial_balance(std::span<const StepSums> sums);
/// Of one exchange. It adds to the outward rates, which are means over the problem's whole `step`.
/// A species that is used up as it comes holds nothing to measure its rounding against, so its
/// error is over at least `least_mass`, if that is above 0, and a thousandth of what was produced.
void add_step(std::span<const StepSums> sums, double step, double least_mass,
              SpeciesBalance& balance);

/// All species', with `sums(species)`. Those that react together are measured against each other.
template <class Sums>
void add_steps(const TransportProblem& problem, const Sums& sums, double step,
               std::span<SpeciesBalance> balances) {
  constexpr double trace_share =
      1e-4;  // of the largest mass, whose rounding a trace species carries
  const std::vector<std::size_t> together = problem.limiter_groups()[0];
  double largest = least_scale;
  for (const std::size_t s : together) largest = std::max(largest, balances[s].largest_mass);
  for (std::size_t s = 0; s < balances.size(); ++s) {
    const bool reacts = problem.reacts(s) || problem.species[s].reacts_in_phreeqc;
    add_step(sums(s), step, reacts ? trace_share * largest : 0, balances[s]);
  }
}

/// After a field was set: the change of mass counts as produced.
void add_jump(std::span<const StepSums> sums, SpeciesBalance& balance);

}  // namespace poreweave
