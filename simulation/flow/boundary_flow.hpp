// The fluid that crosses outer boundaries, and whether their types suit it.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/results.hpp"
#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// The fluid that crosses one boundary at time t, over all subdomains and ranks.
BoundaryFlow boundary_flow(const Problem& problem, const RunState& run,
                           const Subdomains& subdomains, std::size_t boundary, double t);

/// By boundary: its rates of fluid and its flux-weighted concentrations, in the last step.
std::vector<BoundaryReport> report_boundaries(const Problem& problem, const RunState& run,
                                              const Subdomains& subdomains);

/// By boundary; see RunConditions::recirculates. New fluid can enter through an outflow only if it
/// can leave elsewhere at a lower pressure. So an outflow at the lowest pressure recirculates,
/// unless the case gives it a value.
std::vector<bool> recirculating_outflows(const Problem& problem, const RunState& run);

/// Warns of boundaries whose type does not suit the flow. Returns whether fluid crosses a wall or a
/// flux boundary, where no solute goes with it. Throws InputError for a declared boundary that is
/// nowhere on the outside of the domain.
bool check_boundaries(const Problem& problem, const RunState& run, const Subdomains& subdomains,
                      WarningLog& warnings);

}  // namespace poreweave
