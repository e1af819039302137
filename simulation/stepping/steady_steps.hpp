// The concentrations of a steady or a quasi-steady run, on the pores as they stand.
#pragma once

#include "cpu/steady/solver.hpp"
#include "simulation/model/model.hpp"

namespace poreweave {

/// Solves for the steady concentrations. The subdomains' fields are the first guess, and are left
/// alone. For `step`, see SteadyRequest. A mesh whose result leaves the bounds is limited from then
/// on.
SteadyState solve_steady_transport(const Problem& problem, Model& model, RunState& run, double t,
                                   std::optional<double> step,
                                   const BlockEngineFactory& make_engine);

/// Sets each wall's retreat to its speed in the `state`, times the `step`.
void retreat_walls(const Model& model, const SteadyState& state, double step);

/// Sets the subdomains' fields to the state's values, and couples the model afresh.
void set_steady_fields(Model& model, const SteadyState& state);

/// Adds to the balances a `span` of time at the state's rates of outflow and production.
void add_steady_step(const Problem& problem, const Model& model, const SteadyState& state,
                     double span, std::span<SpeciesBalance> balances);

/// Warns if the walls move by more than a cell in the solute's residence time. `wall_pace` is their
/// EvolvingSolid::movement in a unit of time.
void check_quasi_steady(const Problem& problem, const SteadyState& state,
                        std::span<const SpeciesBalance> balances, double wall_pace,
                        WarningLog& warnings);

}  // namespace poreweave
