// One species' mass: what the fields hold, against what boundaries and sources explain. Exchange
// between subdomains explains nothing, and nothing here feeds back into the fields.
#pragma once

#include "core/state.hpp"
#include "core/subdomain/stepping.hpp"

namespace poreweave {

/// From [subdomain][species] on this rank to [species][subdomain] on all.
std::vector<std::vector<StepSums>> sum_over_ranks(
    std::span<const std::span<const StepOutput>> outputs, std::size_t boundaries);

// `sums` are by subdomain.
SpeciesBalance initial_balance(std::span<const StepSums> sums);
/// Of one exchange. It adds to the outward rates, which are means over the problem's whole `step`.
void add_step(std::span<const StepSums> sums, double step, bool reacts, SpeciesBalance& balance);

/// After a field was set: the change of mass counts as produced.
void add_jump(std::span<const StepSums> sums, SpeciesBalance& balance);

}  // namespace poreweave
