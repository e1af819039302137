// A step of the problem: its exchanges or its steady states, and the geometry between them.
#include <bit>
#include <fmt/format.h>

#include "core/parallel/status.hpp"
#include "core/run/clock.hpp"
#include "core/stopwatch.hpp"
#include "simulation/checks/bounds_check.hpp"
#include "simulation/checks/data_bounds.hpp"
#include "simulation/checks/diagnostics.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {
namespace {

constexpr double aimed_movement = 0.5;  // a step that moves walls more than 1 is taken again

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

bool Simulation::update_geometry(std::span<SpeciesBalance> balances, bool may_choose_exchanges) {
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
    renew_flow(may_choose_exchanges);
  } catch (const InputError& error) {  // the input was sound, until its pores changed
    throw RunError(std::string("after the walls moved: ") + error.what());
  }
  return true;
}

void Simulation::divide_exchanges(int parts) {
  constexpr double most_exchanges = 1e7;
  const int exchanges = state_.clock.exchanges;
  if (exchanges > most_exchanges / parts) {
    throw RunError(
        fmt::format("in the step from t = {:g} the walls move too fast to follow in {:g} parts; "
                    "check the units of molar_volume, or shorten time.step",
                    diagnostics_.time, most_exchanges));
  }
  take_seconds();
  for (const auto& subdomain : subdomains()) subdomain->stepping().restore();
  for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
  set_exchanges(exchanges * parts, state_);
  model_->update();
}

// Where walls shorten the step, the rates are those of the last short one.
void Simulation::take_exchanges(Progress& progress) {
  const int& exchanges = state_.clock.exchanges;
  // Since the pores last changed.
  double unconverted = 0;  // the movement
  double share = 1;        // of the step that was left then
  int calm = 0;            // exchanges in a row that could have been far longer
  const int least = state_.subdomains.has_windows() ? exchanges : 1;
  for (int done = 0; done < exchanges;) {
    allow_interruption();
    if (problem_.moves_walls() && subdomains().size() == 1) subdomains()[0]->stepping().save();
    ExchangeEffort effort = progress.effort;
    const int iterations = model_->advance(state_.steps * exchanges + done, state_.limits, effort);
    const double movement = wall_movement();
    if (movement > 1) {
      const auto parts = static_cast<int>(
          std::bit_ceil(static_cast<unsigned>(std::min(movement / aimed_movement, 64.0))));
      divide_exchanges(parts);
      done *= parts;
      calm = 0;
      continue;
    }
    progress.iterations = std::max(progress.iterations, iterations);
    progress.effort = effort;
    progress.effort.wall_movement = std::max(effort.wall_movement, movement);
    add_steps(
        problem_, [&](std::size_t s) { return model_->map().sums(s); }, state_.clock.problem_step(),
        progress.balances);
    ++done;
    if (!problem_.moves_walls()) continue;
    for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::dissolve));
    unconverted += movement;
    calm = movement < aimed_movement / 4 ? calm + 1 : 0;
    if (calm >= 4 && done < exchanges && (done | exchanges) % 2 == 0 && exchanges >= 2 * least) {
      take_seconds();
      set_exchanges(exchanges / 2, state_);
      model_->update();
      done /= 2;
      calm = 0;
    }
    if (done == exchanges || unconverted + movement <= aimed_movement) continue;
    take_seconds();
    update_geometry(progress.balances, false);
    ++state_.counters.geometry_steps;
    unconverted = 0;
    share = 1 - 1.0 * done / exchanges;
    clear_rates(progress.balances);
  }
  for (SpeciesBalance& balance : progress.balances) {
    for (double& rate : balance.outward_rate) rate /= share;
  }
  if (problem_.moves_walls()) ++state_.counters.geometry_steps;
}

void Simulation::take_seconds() {
  const std::vector<double> seconds = model_->map().take_seconds();
  for (std::size_t k = 0; k < seconds.size(); ++k) state_.subdomains[k].seconds += seconds[k];
}

// Splitting spreads a front by about the distance that the water moves in a step.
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
  if (const double share = entering * step / water.mass; share > 0.05)
    state_.warnings.add(problem_.phreeqc->origin,
                        {"it reacts once a step, which smears its fronts",
                         fmt::format(", since a step replaces "
                                     "{:.2g} of the water; shorten time.step",
                                     share)});
}

SteadyState Simulation::settle_fluid(double t) {
  SteadyState fluid =
      solve_fluid(problem_, *model_, state_, t, std::nullopt, backend_.engines.blocks);
  if (!fluid.failure.empty()) throw RunError("no steady state was found: " + fluid.failure);
  take_fluid(*model_, fluid);
  if (!problem_.moves_walls()) return fluid;
  const double instant = 1e-6 * problem_.step();
  retreat_walls(*model_, fluid, instant);
  state_.wall_pace = wall_movement() / instant;
  for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
  return fluid;
}

// The pores change at the start of each, so that a frame's fluid is that of its pores.
void Simulation::take_geometry_steps(Progress& progress) {
  const double whole = state_.clock.problem_step();
  if (state_.flow && problem_.moves_walls()) {
    state_.flow->is_renewed_often = true;
    state_.flow->tolerance = std::max(problem_.flow->tolerance, 1e-4);  // it may be 1% stale anyway
  }
  bool has_moved = false;
  for (double left = whole; left > 0;) {
    has_moved = update_geometry(progress.balances, false) || has_moved;
    const double parts = std::max(1.0, std::ceil(left * state_.wall_pace / aimed_movement));
    const double step = left / parts;
    const double from = diagnostics_.time + whole - left;
    const SteadyState fluid =
        solve_fluid(problem_, *model_, state_, from + step / 2, step, backend_.engines.blocks);
    progress.iterations += fluid.iterations;
    if (step < 1e-10 * whole) {
      throw RunError(
          fmt::format("no steady state was found at t = {:g}: {}", from,
                      fluid.failure.empty() ? "the walls move too fast to follow" : fluid.failure));
    }
    if (!fluid.failure.empty()) {
      state_.wall_pace = 8 * aimed_movement / step;
      continue;
    }
    retreat_walls(*model_, fluid, step);
    const double movement = wall_movement();
    const double last_pace = std::exchange(state_.wall_pace, movement / step);
    if (movement > 1) {
      for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::discard_reactions));
      continue;
    }
    take_fluid(*model_, fluid);
    clear_rates(progress.balances);
    add_steady_step(problem_, *model_, fluid, step, progress.balances);
    check_quasi_steady(problem_, fluid, progress.balances, state_);
    state_.wall_pace = std::max(state_.wall_pace, last_pace / 2);
    for_each_solid(subdomains(), std::mem_fn(&EvolvingSolid::dissolve));
    ++state_.counters.geometry_steps;
    left = parts > 1 ? left - step : 0;
  }
  if (has_moved) measure_permeabilities();
}

void Simulation::advance() {
  take_up_changes();
  include_next_step(problem_, subdomains(), state_);
  Progress progress{state_.balances};
  clear_rates(progress.balances);
  if (problem_.mode == TimeMode::steady) {
    const SteadyState fluid = settle_fluid(problem_.end);
    open_balances();
    progress = {state_.balances, {}, fluid.iterations};
    add_steady_step(problem_, *model_, fluid, problem_.end, progress.balances);
  } else {
    problem_.is_transient() ? take_exchanges(progress) : take_geometry_steps(progress);
  }
  take_seconds();
  if (geochemistry_) react_by_phreeqc(progress);
  const ExchangeEffort& effort = progress.effort;
  state_.balances = std::move(progress.balances);
  ++state_.steps;
  state_.last_iterations = progress.iterations;
  state_.counters.iterations += progress.iterations;
  state_.counters.max_iterations = std::max(state_.counters.max_iterations, progress.iterations);
  state_.counters.exchanges += effort.exchanges;
  state_.counters.passes += effort.passes;
  if (geochemistry_) include_fields(problem_, subdomains(), state_);
  diagnostics_ = diagnose(problem_, *model_, state_);  // the step stands, even if the rest fails
  check_bounds(problem_, *model_, state_);
  if (!problem_.is_transient()) return;
  check_exchanges(problem_, effort, state_);
  if (std::ranges::any_of(state_.subdomains.meshes(), [](const MeshState& state) {
        return state.transport_solver.iterative || state.limiter_solver.iterative;
      }))
    collect_subdomain_warnings(*model_, state_);
  const bool adapted = adapt_exchanges(problem_, effort, state_);
  if (!adapted && !problem_.moves_walls()) return;
  if (!update_geometry(state_.balances, true) && adapted) model_->update();
  measure_permeabilities();
  collect_subdomain_warnings(*model_, state_);
  diagnostics_ = diagnose(problem_, *model_, state_);
}

}  // namespace poreweave
