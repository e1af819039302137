// Each mesh is solved by one rank. On the others it is a subdomain with no unknowns.
#pragma once

#include "core/problem/problem.hpp"
#include "core/subdomain/flow_subdomain.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

std::unique_ptr<Subdomain> absent_mesh(const Problem& problem);
std::unique_ptr<FlowSubdomain> absent_flow_mesh();

}  // namespace poreweave
