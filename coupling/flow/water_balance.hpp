// In a given velocity, the fluid that a conservative mapping brings to each load is not quite what
// the receiver's equations take there, unless the grids line up. A uniform field would not stay so.
#pragma once

#include "core/problem/transport_problem.hpp"
#include "coupling/mapping/mappings.hpp"

namespace poreweave {

/// By subdomain: see InterfaceTerms::surplus. It is empty where they agree to rounding.
std::vector<std::vector<double>> fluid_surplus(const TransportProblem& problem,
                                               const Layout& layout, const Interfaces& interfaces,
                                               const Mappings& mappings, double t);

}  // namespace poreweave
