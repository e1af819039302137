// A step of the problem: its exchanges or its steady states, and the geometry between them.
#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/parallel/status.hpp"
#include "core/stopwatch.hpp"
#include "simulation/checks/bounds_check.hpp"
#include "simulation/checks/data_bounds.hpp"
#include "simulation/checks/diagnostics.hpp"
#include "simulation/checks/window_check.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {
namespace {

template <class Work>
void for_each_solid(const Subdomains& subdomains, const Work& work) {
  for (const auto& subdomain : subdomains) {
    if (EvolvingSolid* solid = subdomain->solid()) work(*solid);
  }
}

void clear_rates(std::span<SpeciesBalance> balances) {
  for (SpeciesBalance& balance : balances) std::ranges::fill(balance.outward_rate, 0);
}

}  // namespace

double Simulation::wall_movement() const {
  if (!problem_.moves_walls()) return 0;
  double most = 0;
  for_each_solid(subdomains(),
                 [&](const EvolvingSolid& solid) { most = std::max(most, solid.movement()); });
  return ranks::max(most);
}

bool Simulation::update_geometry(std::span<SpeciesBalance> balances, bool between_steps) {
  if (!problem_.moves_walls()) return false;
  std::vector<double> trapped(balances.size());
  bool any = false;
  try {
    for (std::size_t k = 0; k < subdomains().size(); ++k) {
      EvolvingSolid* solid = subdomains()[k]->solid();
      if (!ranks::any(solid != nullptr && solid->evolve(trapped))) continue;
      any = true;
      if (state_.subdomains[k].resolves_pores) continue;
      state_.flow_is_stale = true;
      if (flow_) flow_->forget(k);
    }
    if (!any) return false;
    ranks::sum_in_place(trapped);
    for (std::size_t s = 0; s < trapped.size(); ++s) balances[s].trapped += trapped[s];
    ++state_.geometry_updates;
    renew_flow(between_steps);
  } catch (const InputError& error) {  // the input was sound, until its pores changed
    throw RunError(std::string("after the walls moved: ") + error.what());
  }
  return true;
}

void Simulation::follow_clock() {
  if (model_->clock() == state_.clock) return;
  collect_seconds();
  model_->update();
}

// Where nodes are converted within a step, the boundaries' rates are the means since the last time.
void Simulation::advance_transient(Progress& progress) {
  double rated_share = 1;  // of the step
  while (!controller_.is_done()) {
    allow_interruption();
    if (problem_.moves_walls() && !state_.is_coupled) subdomains()[0]->stepping().save();
    const ExchangeOutcome outcome = model_->advance(controller_.next().exchange, state_.limits);
    if (!controller_.accept({wall_movement(), outcome})) {
      for (const auto& subdomain : subdomains()) subdomain->stepping().restore();
      for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
      follow_clock();
      continue;
    }
    progress.iterations = std::max(progress.iterations, outcome.iterations);
    add_steps(
        problem_, [&](std::size_t s) { return model_->map().sums(s); }, state_.clock.problem_step(),
        progress.balances);
    if (!problem_.moves_walls()) continue;
    for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::dissolve));
    follow_clock();
    if (!controller_.claim_conversion()) continue;
    update_geometry(progress.balances, false);
    ++state_.counters.geometry_steps;
    rated_share = controller_.share_left();
    clear_rates(progress.balances);
  }
  for (SpeciesBalance& balance : progress.balances) {
    for (double& rate : balance.outward_rate) rate /= rated_share;
  }
  if (problem_.moves_walls()) ++state_.counters.geometry_steps;
}

void Simulation::collect_seconds() {
  const std::vector<double> seconds = model_->map().collect_seconds();
  for (std::size_t k = 0; k < seconds.size(); ++k) state_.subdomains[k].seconds += seconds[k];
}

// Operator splitting spreads a front by about the distance that the water moves in a step.
void Simulation::react_by_phreeqc(Progress& progress) {
  const Stopwatch clock;
  const double step = state_.clock.problem_step();
  geochemistry_->react(subdomains(), diagnostics_.time, step, state_);
  model_->read_fields();
  for (std::size_t s = 0; s < progress.balances.size(); ++s)
    add_jump(model_->map().sums(s), progress.balances[s]);
  state_.counters.phreeqc_seconds += clock.seconds();
  const SpeciesBalance& water = progress.balances[problem_.phreeqc->components - 1];
  double entering = 0;
  for (const double rate : water.outward_rate) entering -= std::min(rate, 0.0);
  constexpr double most_replaced = 0.05;  // of the water in a step, before the user is warned
  if (const double share = entering * step / water.mass; share > most_replaced)
    state_.warnings.add(problem_.phreeqc->origin,
                        {"it reacts once a step, which smears its fronts",
                         fmt::format(", since a step replaces "
                                     "{:.2g} of the water; shorten time.step",
                                     share)});
}

SteadyState Simulation::reach_steady_state(double t) {
  SteadyState fluid =
      solve_steady_transport(problem_, *model_, state_, t, std::nullopt, backend_.engines.blocks);
  if (!fluid.failure.empty()) throw RunError("no steady state was found: " + fluid.failure);
  set_steady_fields(*model_, fluid);
  if (!problem_.moves_walls()) return fluid;
  // A trial retreat gives the walls' pace. It is so short that their movement is linear in time.
  constexpr double trial_share = 1e-6;  // of a step
  const double instant = trial_share * problem_.step();
  retreat_walls(*model_, fluid, instant);
  state_.wall_pace = wall_movement() / instant;
  for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
  return fluid;
}

// The pores change at the start of each part, so that a frame shows concentrations with the pores
// that they were solved on.
void Simulation::advance_quasi_steady(Progress& progress) {
  constexpr double stale_flow_tolerance = 1e-4;  // the flow may be 1% out of date anyway
  if (state_.flow && problem_.moves_walls()) {
    state_.flow->is_renewed_often = true;
    state_.flow->tolerance = std::max(problem_.flow->tolerance, stale_flow_tolerance);
  }
  bool has_moved = false;
  while (!controller_.is_done()) {
    has_moved = update_geometry(progress.balances, false) || has_moved;
    const auto [exchange, from, length] = controller_.next();
    const SteadyState fluid = solve_steady_transport(problem_, *model_, state_, from + length / 2,
                                                     length, backend_.engines.blocks);
    progress.iterations += fluid.iterations;
    if (fluid.failure.empty()) retreat_walls(*model_, fluid, length);
    const PartErrors errors{fluid.failure.empty() ? wall_movement() : 0, {}, fluid.failure};
    if (!controller_.accept(errors)) {
      if (fluid.failure.empty())
        for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
      continue;
    }
    set_steady_fields(*model_, fluid);
    clear_rates(progress.balances);
    add_steady_step(problem_, *model_, fluid, length, progress.balances);
    check_quasi_steady(problem_, fluid, progress.balances, errors.wall_movement / length,
                       state_.warnings);
    for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::dissolve));
    ++state_.counters.geometry_steps;
  }
  if (has_moved) measure_permeabilities();
}

void Simulation::advance() {
  PW_ASSERT(!state_.balances.empty());  // after start or resume
  apply_changes();
  include_next_step(problem_, subdomains(), state_);
  Progress progress{state_.balances};
  clear_rates(progress.balances);
  controller_.begin_step();
  if (problem_.mode == TimeMode::steady) {
    const SteadyState fluid = reach_steady_state(problem_.end);
    open_balances();
    progress = {state_.balances, fluid.iterations};
    add_steady_step(problem_, *model_, fluid, problem_.end, progress.balances);
  } else {
    problem_.is_transient() ? advance_transient(progress) : advance_quasi_steady(progress);
  }
  collect_seconds();
  if (geochemistry_) react_by_phreeqc(progress);
  state_.balances = std::move(progress.balances);
  ++state_.steps;
  state_.last_iterations = progress.iterations;
  state_.counters.iterations += progress.iterations;
  state_.counters.max_iterations = std::max(state_.counters.max_iterations, progress.iterations);
  state_.counters.exchanges += controller_.exchanges();
  state_.counters.passes += controller_.passes();
  if (geochemistry_) include_fields(problem_, subdomains(), state_);
  diagnostics_ = diagnose(problem_, *model_, state_);  // the step stands, even if the rest fails
  check_bounds(problem_, *model_, state_);
  check_windows(problem_, subdomains(), state_);
  if (!problem_.is_transient()) return;
  controller_.end_step();
  if (std::ranges::any_of(state_.subdomains.meshes(), [](const MeshState& state) {
        return state.transport_solver.iterative || state.limiter_solver.iterative;
      }))
    collect_subdomain_warnings(*model_, state_);
  if (!problem_.moves_walls() && model_->clock() == state_.clock) return;
  update_geometry(state_.balances, true);
  follow_clock();
  measure_permeabilities();
  collect_subdomain_warnings(*model_, state_);
  diagnostics_ = diagnose(problem_, *model_, state_);
}

}  // namespace poreweave
