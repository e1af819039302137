#include "cpu/steady/solver.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/assert.hpp"
#include "core/parallel/status.hpp"
#include "cpu/steady/newton.hpp"

namespace poreweave {
namespace {

using namespace steady;

double largest_change(const Newton& newton, const Fields& before, const Fields& after,
                      std::size_t& species) {
  double largest = 0;
  for (std::size_t s = 0; s < after.size(); ++s) {
    for (std::size_t i = 0; i < after[s].size(); ++i) {
      const double change =
          std::abs(after[s][i] - before[s][i]) / (newton.scale(s) + fem::divisor_guard);
      if (change > largest) std::tie(largest, species) = std::pair(change, s);
    }
  }
  return largest;
}

std::string not_converged(const System& system, const Newton& newton) {
  return fmt::format(
      "after {} iterations of Newton's method the residual is {:.2g} times too large, "
      "and the values change most at {}",
      newton.iterations(), newton.residual(), to_string(system.positions[newton.worst_unknown()]));
}

/// Pseudo-transient continuation: implicit steps, each far longer than transport takes. They keep
/// the solute of a closed pore, where the steady equations alone are singular. A step that fails is
/// taken again, shorter. Returns the reason for a failure, or an empty string.
std::string march_to_steady_state(const TransportProblem& problem, const System& system,
                                  Newton& newton, const SteadyRequest& request, Fields& values) {
  const double cell_time = std::exp(
      std::transform_reduce(system.cell_times.begin(), system.cell_times.end(), 0.0, std::plus{},
                            [](double time) { return std::log(time + fem::divisor_guard); }) /
      static_cast<double>(system.unknowns()));
  // Step lengths, in cell times.
  constexpr double long_step = 1e9;      // only a step this long can show that the state is steady
  constexpr double longest = 1e13;       // beyond it, rounding would swamp the storage term
  constexpr double longest_retry = 1e4;  // after a step has failed
  constexpr double shortest = 1e-6;      // below it, the search gives up
  // Changes in a step, relative to each species' scale. A quasi-steady run needs fewer digits.
  const bool is_steady = problem.mode == TimeMode::steady;
  const double steady_change = is_steady ? 1e-8 : 1e-4;  // a long step with less ends the search
  constexpr double freezing_change = 1e-3;  // a long step with less freezes the limiter
  // See Newton::Step. Beside a window the limiter settles slowly, and the continuum's own error is
  // far above what is left.
  const double settled_limiter = request.links.carried.empty() ? 1e-6 : 1e-4;
  const double limiter_tolerance = is_steady ? settled_limiter : 1e-3;
  Newton::Step step{long_step * cell_time, false, true, limiter_tolerance};
  std::size_t moving = 0;
  double growth = 1e4;  // of a step that is not yet long
  for (int attempt = 0, at_longest = 0; attempt < 80 && at_longest < 8; ++attempt) {
    Fields next = values;
    if (!newton.solve(step, next)) {
      step.length = std::min(step.length / 30, longest_retry * cell_time);
      growth = std::max(4.0, growth / 10);
      step.limiter_tolerance = limiter_tolerance;
      if (request.may_limit || step.length < shortest * cell_time) break;
      continue;
    }
    const double change = largest_change(newton, values, next, moving);
    values = std::move(next);
    const bool is_long = step.length >= long_step * cell_time;
    if (is_long && change < steady_change) return {};
    at_longest += step.length >= longest * cell_time ? 1 : 0;
    step = {std::min((is_long ? 10 : growth) * step.length, longest * cell_time), false, false,
            is_long && (step.is_cold || change < freezing_change) ? HUGE_VAL : limiter_tolerance};
  }
  if (step.length < longest * cell_time) return not_converged(system, newton);
  return fmt::format("species \"{}\" does not settle: has what is made of it a way out?",
                     problem.species[moving].name);
}

/// What fast reactions make is the part of the species' imbalances that lies along them. The rest
/// stays an error of the balance.
void add_fast_reactions(const TransportProblem& problem, std::span<const double> imbalances,
                        std::vector<double>& produced) {
  const std::vector<Component> components = invariants(problem.mechanism);
  for (const std::size_t s : problem.mechanism.species()) produced[s] += imbalances[s];
  for (const Component& component : components) {
    for (const auto& [s, weight] : component.terms)
      produced[component.own] -= weight * imbalances[s];
  }
}

}  // namespace

SteadyState solve_steady(const TransportProblem& problem, std::span<const SpeciesLimits> limits,
                         SteadyRequest request, const BlockEngineFactory& make_engine) {
  PW_ASSERT(!request.parts.empty());
  PW_ASSERT(request.values.size() == problem.species.size());
  SteadyState state{request.values};
  for (const SteadyEquations& part : request.parts) {
    state.first_unknown.push_back(state.first_unknown.back() + part.unknowns());
    state.first_wall.push_back(state.first_wall.back() + part.walls.size());
  }
  System system(std::move(request.parts), request.links,
                static_cast<int>(problem.boundaries.size()));
  Newton newton(problem, system, limits, request.time, make_engine);
  // For a quasi-steady step, which starts from the last step's state. See Newton::Step.
  constexpr double limiter_tolerance = 3e-3;
  constexpr int limiter_rounds = 2;
  if (!request.step) {
    state.failure = march_to_steady_state(problem, system, newton, request, state.values);
  } else if (!newton.solve({*request.step, true, false, limiter_tolerance, limiter_rounds},
                           state.values)) {
    state.failure = not_converged(system, newton);
  }
  post_status("");
  state.iterations = newton.iterations();
  if (!state.failure.empty()) return state;
  std::vector<double> imbalances;
  for (std::size_t s = 0; s < state.values.size(); ++s) {
    const System::SpeciesTerms& own = system.species[s];
    const std::vector<double>& gains = newton.rates().gains(s);
    const std::vector<double>& outward =
        state.outward.emplace_back(newton.outward(s, state.values));
    double& produced = state.produced.emplace_back(own.produced);
    double stored = 0;
    for (std::size_t i = 0; i < system.unknowns(); ++i) {
      const double capacity = system.owned_volumes[i] * own.retardation[i];
      produced += (gains.empty() ? 0 : system.owned_volumes[i] * gains[i]) -
                  capacity * own.decay[i] * state.values[s][i];
      stored += capacity * (state.values[s][i] - request.values[s][i]);
    }
    imbalances.push_back(stored / request.step.value_or(HUGE_VAL) +
                         std::reduce(outward.begin(), outward.end()) - produced);
  }
  if (problem.mechanism.network().has_fast())
    add_fast_reactions(problem, imbalances, state.produced);
  state.wall_speeds = newton.rates().wall_speeds();
  return state;
}

}  // namespace poreweave
