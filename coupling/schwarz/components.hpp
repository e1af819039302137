// Splits the species into what can be iterated on, and accelerated, apart.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/reactions/invariants.hpp"

namespace poreweave {

/// An inert species is a group of its own. Reacting ones are one group, unless their invariants
/// fix them all: each invariant is then a group, whose map is linear, kinks or no kinks.
std::vector<std::vector<Component>> component_groups(const TransportProblem& problem);

}  // namespace poreweave
