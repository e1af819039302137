// The mass balance of each species: the mass in the fields, against the outflow and the production.
// Amounts that pass between subdomains are not counted, so any that the coupling loses shows as an
// error. Nothing here feeds back into the fields.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/run/balance.hpp"
#include "core/subdomain/stepping.hpp"
#include "core/tolerances.hpp"

namespace poreweave {

/// Takes this rank's outputs, [subdomain][species], and returns their sums over all ranks,
/// [species][subdomain]. All ranks call it together.
std::vector<std::vector<StepSums>> sum_over_ranks(
    std::span<const std::span<const StepOutput>> outputs, std::size_t boundaries);

/// Opens one species' balance at its present mass. Here and below, `sums` are by subdomain.
SpeciesBalance initial_balance(std::span<const StepSums> sums);
/// Adds one exchange to the balance. The outward rates accumulate as means over the problem's whole
/// `step`. A species that is used up as it enters holds no mass to measure its error against. So if
/// `least_mass` is positive, the error's scale is at least that, and a thousandth of what was
/// produced.
void add_step(std::span<const StepSums> sums, double step, double least_mass,
              SpeciesBalance& balance);

/// Calls `add_step` with `sums(species)` for each species. The error of one that reacts is measured
/// against a share of the largest reacting mass.
template <class Sums>
void add_steps(const TransportProblem& problem, const Sums& sums, double step,
               std::span<SpeciesBalance> balances) {
  // A trace species carries the rounding of the largest mass that it reacts with.
  constexpr double trace_share = 1e-4;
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
