// The fluid that crosses outer boundaries, and whether their types suit it.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/results.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

BoundaryFlow boundary_flow(const Problem& problem, const RunState& run,
                           const Subdomains& subdomains, std::size_t boundary, double t);

/// After the last step.
std::vector<BoundaryReport> report_boundaries(const Problem& problem, const RunState& run,
                                              const Subdomains& subdomains);

/// By boundary; see RunConditions::recirculates. Fluid can enter through an outflow in earnest
/// only if it has a lower pressure to go to.
std::vector<bool> recirculating_outflows(const Problem& problem, const RunState& run);

/// Says whether fluid crosses a boundary that lets no solute go with it. Throws InputError for a
/// declared boundary that is nowhere on the outside of the domain.
bool check_boundaries(const Problem& problem, const RunState& run, const Subdomains& subdomains,
                      WarningLog& warnings);

}  // namespace poreweave
