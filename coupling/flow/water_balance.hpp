// In a given velocity, the fluid that a conservative mapping brings to each load is not quite what
// the receiver's equations take there, unless the grids line up. Left uncorrected, that surplus
// would disturb a uniform concentration.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "coupling/mapping/mappings.hpp"

namespace poreweave {

/// [subdomain][load]: the surplus at time t, a volume a time; see InterfaceTerms::surplus. A
/// subdomain's list is empty where the surplus is only rounding, and in a solved flow.
std::vector<std::vector<double>> fluid_surplus(const TransportProblem& problem,
                                               const Layout& layout, const Interfaces& interfaces,
                                               const Mappings& mappings, double t);

}  // namespace poreweave
