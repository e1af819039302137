// What is read from a model, for the user and the writers. All ranks call these together.
#pragma once

#include "core/run/results.hpp"
#include "simulation/model/model.hpp"

namespace poreweave {

/// Adds those that are new to the state's. Throws InputError for a boundary that is nowhere.
void collect_warnings(const Problem& problem, const Model& model, RunState& run);
/// The quick part of that, which a step can add to.
void collect_subdomain_warnings(const Model& model, RunState& run);

StepDiagnostics diagnose(const Problem& problem, const Model& model, const RunState& run);

/// Fills in the subdomains' results and the fluid rates.
void measure(const Problem& problem, const Model& model, const RunState& run, Results& results);

}  // namespace poreweave
