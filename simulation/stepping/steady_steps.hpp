// The fluid of a steady or a quasi-steady run, on the pores as they stand.
#pragma once

#include "cpu/steady/solver.hpp"
#include "simulation/model/model.hpp"

namespace poreweave {

/// Solves from the subdomains' fields, and leaves those alone. See SteadyRequest::step. A mesh
/// whose result leaves the bounds is limited from then on.
SteadyState solve_fluid(const Problem& problem, Model& model, RunState& run, double t,
                        std::optional<double> step, const BlockEngineFactory& make_engine);

/// Gives the walls what they lose at those speeds in a step.
void retreat_walls(const Model& model, const SteadyState& state, double step);

/// Sets the subdomains' fields.
void set_fluid(Model& model, const SteadyState& state);

/// Adds a `span` of time at its rates.
void add_steady_step(const Problem& problem, const Model& model, const SteadyState& state,
                     double span, std::span<SpeciesBalance> balances);

/// Warns if walls move far while the fluid is renewed.
void check_quasi_steady(const Problem& problem, const SteadyState& state,
                        std::span<const SpeciesBalance> balances, double wall_pace,
                        WarningLog& warnings);

}  // namespace poreweave
