#include "simulation/model/exchange_step.hpp"

#include <fmt/format.h>

#include "simulation/setup/windows.hpp"

namespace poreweave {
namespace {

constexpr int most_refinement = 16;

/// Solute must not diffuse across a cell h of the mesh, nor the flow empty its half: Δt ≤ h²/D, and
/// Δt ≤ φ h / (2 q).
double longest_step(const Problem& problem, const RunState& run, const LatticeState& window) {
  double step = HUGE_VAL;
  for (const CellBeside& cell : cells_beside(run, window)) {
    const double depth = std::max(cell.depth / cell.mesh->degree, 2 * window.spacing);
    for (const Species& species : problem.species)
      step =
          std::min(step, depth * depth / species.diffusivity(window.grid->bounds.clamp(cell.at)));
    const double speed = window.inflow_speed + norm(problem.velocity_at(cell.at, 0));
    step = std::min(step, cell.mesh->material.porosity[cell.group](cell.at) * depth / (2 * speed));
  }
  return step;
}

}  // namespace

bool set_exchanges(int count, RunState& run) {
  const bool changes = count != run.clock.exchanges;
  run.clock.exchanges = count;
  return changes;
}

bool choose_exchanges(const Problem& problem, RunState& run) {
  for (const LatticeState& window : run.subdomains.lattices()) {
    if (!window.is_window || !problem.is_transient()) continue;
    const double step = problem.coupling.step.value_or(longest_step(problem, run, window));
    // A coefficient that is out of range is reported when the subdomains are built.
    const double count = step > 0 ? std::ceil(problem.step() / step * (1 - 1e-9)) : 1;
    run.least_exchanges = std::max(run.least_exchanges, static_cast<int>(std::min(count, 1e7)));
  }
  return set_exchanges(std::max(run.least_exchanges, run.clock.exchanges), run);
}

void check_exchanges(const Problem& problem, const ExchangeEffort& effort, RunState& run) {
  if (effort.last_error <= 2) return;
  run.warnings.add(
      std::ranges::find(run.subdomains.lattices(), true, &LatticeState::is_window)->origin,
      {"the Robin exchange did not settle",
       fmt::format(" in the step to t = {:g}: its error is about {:.2g} of a species' scale, "
                   "and coupling.robin_tolerance is {:g}; set coupling.step below {:.3g}",
                   problem.time(static_cast<double>(run.steps)),
                   effort.last_error * problem.coupling.robin_tolerance,
                   problem.coupling.robin_tolerance, problem.step() / effort.exchanges)});
}

bool adapt_exchanges(const Problem& problem, const ExchangeEffort& effort, RunState& run) {
  const int now = effort.exchanges > 0 ? run.clock.exchanges : 0;
  const bool walls_allow_longer = effort.wall_movement < 0.2;
  if (now == 0 || problem.coupling.step)
    return walls_allow_longer &&
           set_exchanges(std::max(run.clock.exchanges / 2, run.least_exchanges), run);
  if (effort.passes > now + now / 4 + 1 && now < most_refinement * run.least_exchanges)
    return set_exchanges(2 * now, run);
  return effort.error < 0.2 && walls_allow_longer &&
         set_exchanges(std::max(now / 2, run.least_exchanges), run);
}

}  // namespace poreweave
