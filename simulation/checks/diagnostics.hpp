// What is read from a model, for the user and the writers. All ranks call these together.
#pragma once

#include "core/run/results.hpp"
#include "simulation/model/model.hpp"

namespace poreweave {

/// Checks the subdomains, the boundaries and the velocity, and adds any new warnings to the run's.
/// Sets `run.boundary_flows` and `run.compresses`. Throws InputError for a declared boundary that
/// is nowhere on the outside of the domain.
void collect_warnings(const Problem& problem, const Model& model, RunState& run);
/// Adds only the subdomains' own warnings. It is cheap enough to call after each step.
void collect_subdomain_warnings(const Model& model, RunState& run);

/// The diagnostics after the last step. Amounts are multiplied by the problem's thickness.
StepDiagnostics diagnose(const Problem& problem, const Model& model, const RunState& run);

/// Appends each subdomain's description and time, and in a completed run its errors against the
/// exact solutions. `results.last` and `results.status` must be set.
void measure(const Problem& problem, const Model& model, const RunState& run, Results& results);

}  // namespace poreweave
