// A lattice's steady transport, by finite volumes on its nodes' cells and its links' flows.
#pragma once

#include "core/subdomain/steady.hpp"
#include "numerics/lbm/transport/plan.hpp"

namespace poreweave {

SteadyEquations finite_volumes(const TransportProblem& problem, const LatticePlan& plan, double t);

}  // namespace poreweave
