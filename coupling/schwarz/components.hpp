// Splits the species into groups whose interface iterations can be accelerated separately.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "core/reactions/invariants.hpp"

namespace poreweave {

/// An inert species is a group of its own. Reacting species are one group, unless their invariants
/// determine them all. Each invariant is then a group, since its fixed-point map is linear even
/// where an instant reaction puts kinks in the species.
std::vector<std::vector<Component>> component_groups(const TransportProblem& problem);

}  // namespace poreweave
