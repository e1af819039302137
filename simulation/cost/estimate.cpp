#include "simulation/cost/estimate.hpp"

#include <algorithm>
#include <cmath>

#include "core/grid/slabs.hpp"
#include "core/machine/memory.hpp"
#include "core/ranks/collectives.hpp"
#include "core/stopwatch.hpp"
#include "simulation/cost/machine_speed.hpp"
#include "simulation/setup/mesh_cost.hpp"
#include "simulation/stepping/simulation.hpp"

// The constants are seconds on one thread of the reference processor. They are fitted
// to tests/benchmarks/estimates.py.
namespace poreweave {
namespace {

/// Of a node in one substep, for all species.
double node_seconds(const Problem& problem, const LatticeSettings& settings,
                    const Description& facts) {
  const double directions = stencil_of(settings.stencil).size;
  const double sweep = directions * (problem.flow || facts.porosity < 1 ? 1.1e-9 : 6e-10) *
                       (facts.is_limited ? 3 : 1);
  double seconds = 0;
  for (const Species& species : problem.species) {
    seconds += species.mobile ? sweep : 0;
    if (!species.is_plain()) seconds += 7e-9 * directions;
    if (species.sorption && species.sorption->isotherm.kind == Isotherm::Kind::freundlich)
      seconds += 1.5e-7;
  }
  const Network& network = problem.mechanism.network();
  if (network.kinetic.count > 0) seconds += 8e-9 * (network.species + 2 * network.kinetic.count);
  const double fast =
      1e-8 * (network.species * network.instant.count + 5 * network.equilibria.count);
  seconds += fast * (network.kinetic.count > 0        ? 3
                     : problem.reactants_move_alike() ? 1.0 / facts.substeps
                                                      : 1);
  return seconds + 3e-8 * network.wall.count * static_cast<double>(facts.wall_links) /
                       static_cast<double>(facts.unknowns);
}

/// How often a subdomain takes each step.
double passes(const Problem& problem, const RunState& run, const SubdomainState& state) {
  const bool has_windows = std::ranges::any_of(run.subdomains, &SubdomainState::is_window);
  if (state.is_window) return 1.1;
  const bool overlaps = std::ranges::count(run.subdomains, false, &SubdomainState::is_window) > 1;
  return (has_windows ? 2.1 : 1) *
         (overlaps ? problem.coupling.iterations.value_or(problem.mechanism.in_fluid() ? 6 : 3)
                   : 1);
}

/// `changes` is the share of the steps before which it is rebuilt.
void add_lattice(const Simulation& simulation, const MachineSpeed& machine, std::size_t index,
                 double changes, Estimate& total) {
  const Problem& problem = simulation.problem();
  const SubdomainState& state = simulation.state().subdomains[index];
  const Description facts = simulation.description(index);
  const auto nodes = static_cast<double>(facts.unknowns);
  const auto species = static_cast<double>(problem.species.size());
  const double speed =
      ranks::count() *
      (simulation.backend().frees_the_cpu ? 40 : machine.speed_up(nodes > 5000 ? 0.9 : 0));
  const double substep =
      2e-6 * species +
      nodes * node_seconds(problem, *problem.subdomains[index].lattice(), facts) / speed;
  const double build = nodes * (2e-7 + 2e-7 * species) / ranks::count();
  const double flow = problem.flow ? nodes * (problem.subdomains.size() > 1 ? 6e-5 : 2e-5) *
                                         (state.regime.inertia ? 5 : 1) / speed
                                   : 0;
  total.before_steps += 2 * build + flow;
  total.step += passes(problem, simulation.state(), state) * facts.substeps * substep +
                changes * (2 * build + (problem.changes_between_steps() ? 1 : 0.7) * flow);
  total.is_lower_bound = total.is_lower_bound || (problem.flow && !state.flow);
}

void add_mesh(const Simulation& simulation, const MachineSpeed& machine, std::size_t index,
              double changes, Estimate& total) {
  const Problem& problem = simulation.problem();
  const RunState& run = simulation.state();
  const SubdomainState& state = run.subdomains[index];
  const MeshSettings& settings = *problem.subdomains[index].mesh();
  const MeshCost cost = mesh_cost(problem, settings, size_of(state.region->mesh()));
  const double speed = machine.speed_up(0.3);
  const double substeps = simulation.description(index).substeps;
  total.before_steps += cost.before_steps / speed;
  total.first_step += (cost.rebuild + settings.damped_steps * cost.substep) / speed;
  total.step += (passes(problem, run, state) * substeps * cost.substep +
                 (problem.flow_varies_in_time() ? substeps : changes) * cost.rebuild +
                 changes * cost.flow_solve) /
                speed;
  if (!settings.medium || !settings.medium->needs_upscaling() || state.upscaled) return;
  const auto* lattice = std::get_if<std::size_t>(&settings.medium->pores);
  const auto pores = static_cast<double>(
      count_pores(lattice != nullptr ? *run.subdomains[*lattice].grid : *state.scan));
  total.before_steps +=
      pores * (problem.flow ? 8e-5 : 1e-5) / (ranks::count() * machine.speed_up(0.9));
  total.memory = std::max(total.memory, upscaling_pore_bytes * pores);
}

/// A steady solve grows with the square of the species that react together. The walls may call for
/// any number of them in a quasi-steady step.
void add_steady(const Simulation& simulation, const MachineSpeed& machine, std::size_t index,
                Estimate& total) {
  const Problem& problem = simulation.problem();
  const auto unknowns = static_cast<double>(simulation.description(index).unknowns);
  const auto together = static_cast<double>(problem.mechanism.species().size());
  const double solve = unknowns * 1e-5 *
                       (static_cast<double>(problem.species.size()) + together * together) /
                       machine.speed_up(0.6);
  const double flow = problem.flow ? unknowns * 2e-5 / machine.speed_up(0.9) : 0;
  total.before_steps += flow + (problem.mode == TimeMode::steady ? 0 : solve);
  total.step += problem.mode == TimeMode::steady ? solve : solve / 4 + flow;
  total.is_lower_bound = true;
}

void add_output(const Simulation& simulation, Estimate& total) {
  const Problem& problem = simulation.problem();
  const auto species = static_cast<double>(problem.species.size());
  const double frames = problem.output.fields
                            ? 1 + std::min(std::ceil(problem.end / problem.output.every),
                                           static_cast<double>(problem.steps))
                            : 0;
  const double layers = species + (problem.flow ? 1 : 0) + (problem.has_heads() ? 1 : 0);
  double pixels = 0;
  for (const View& view : report_views(simulation.state(), problem.species.size()))
    pixels += static_cast<double>(view.size());
  const double pictures = std::clamp(std::min(frames, 200 / layers), 1.0, 40.0) * layers;
  total.output = 0.05 + frames * (0.005 + 1e-7 * pixels * layers) + 1e-7 * pixels * pictures;
  total.output_memory = 5e6 + 12.5 * pixels * pictures;  // as the report is put together
  for (std::size_t k = 0; k < problem.subdomains.size() && frames > 0; ++k) {
    const auto unknowns = static_cast<double>(simulation.description(k).unknowns);
    total.output += frames * unknowns * (5e-8 + 1.5e-7 * species) / ranks::count();
    total.output_memory += unknowns * (16 * species + (problem.flow ? 90 : 30) +
                                       (problem.subdomains[k].mesh() != nullptr ? 150 : 0));
  }
}

}  // namespace

Estimate estimate_of(const Simulation& simulation) {
  constexpr double overhead = 1.3;  // for all that the parts leave out
  const Problem& problem = simulation.problem();
  const double changes = share_of_changes(problem);
  const MachineSpeed machine = measure_machine();
  Estimate total;
  double memory = 0;
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    if (problem.is_transient()) {
      (problem.subdomains[k].mesh() != nullptr ? add_mesh : add_lattice)(simulation, machine, k,
                                                                         changes, total);
    } else {
      add_steady(simulation, machine, k, total);
    }
    if (problem.phreeqc) {
      const auto cells = static_cast<double>(simulation.description(k).unknowns);
      total.step += 6e-5 * cells / (ranks::count() * machine.speed_up(0.9));
      memory += 8e3 * cells;
    }
    memory += simulation.state().subdomains[k].memory;
  }
  add_output(simulation, total);
  total.memory = 2e7 * ranks::count() + std::max(total.memory, memory + total.output_memory);
  total.step += 3e-5 * simulation.state().subdomains[0].exchanges;

  for (double* seconds : {&total.before_steps, &total.first_step, &total.step, &total.output})
    *seconds *= overhead * machine.slowness;
  return total;
}

// The first steps factorise, and are damped, so only the later half counts for the rest.
Estimate estimate_by_trial(Simulation& simulation, double seconds) {
  constexpr double enough = 2;  // seconds of steps
  constexpr long fewest = 4;
  const Estimate before = estimate_of(simulation);
  if (before.before_steps > seconds || !simulation.problem().is_transient() ||
      (!before.is_lower_bound &&
       before.before_steps + before.first_step + fewest * before.step > seconds))
    return before;
  const Stopwatch clock;
  const auto now = [&] { return ranks::max(clock.seconds()); };
  simulation.start();
  Estimate result = estimate_of(simulation);
  std::vector<double> times{result.before_steps = now()};
  if (times[0] + result.first_step + fewest * result.step > seconds) return result;

  while (!simulation.done() && (std::ssize(times) <= fewest ? times.back() < 2 * seconds
                                                            : times.back() - times[1] < enough)) {
    simulation.advance();
    times.push_back(now());
  }
  const long steps = result.trial_steps = std::ssize(times) - 1;
  const long later = std::max(1L, steps / 2);
  const double timed = (times[steps] - times[steps - later]) / static_cast<double>(later);
  // The first steps may come before anything changes.
  const bool may_change = !simulation.done() && share_of_changes(simulation.problem()) > 0;
  result.step = may_change ? std::max(timed, result.step) : timed;
  result.first_step = times[steps] - times[0] - static_cast<double>(steps) * result.step;
  result.memory = ranks::sum(peak_memory()) + result.output_memory;
  return result;
}

}  // namespace poreweave
