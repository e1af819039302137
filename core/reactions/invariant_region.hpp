// What reactions do to the species' bounds.
#pragma once

#include "core/bounds.hpp"
#include "core/reactions/mechanism.hpp"

namespace poreweave {

/// Widens `bounds`, by species of the problem, to a box that the reactions cannot leave anywhere in
/// the domain over that time: on each of its faces they point inwards.
void widen_to_invariant_region(const Mechanism& mechanism, const Box& domain, double from,
                               double to, std::span<Bounds> bounds);

}  // namespace poreweave
