#include "simulation/stepping/steady_steps.hpp"

#include <fmt/format.h>

#include "core/stopwatch.hpp"
#include "core/tolerances.hpp"
#include "coupling/mass_balance.hpp"
#include "simulation/checks/diagnostics.hpp"

namespace poreweave {
namespace {

std::span<const double> part_of(std::span<const double> all, std::span<const std::size_t> firsts,
                                std::size_t k) {
  return all.subspan(firsts[k], firsts[k + 1] - firsts[k]);
}

bool leaves_bounds(const SteadyState& state, std::span<const SpeciesLimits> limits,
                   std::size_t subdomain) {
  for (std::size_t s = 0; s < limits.size(); ++s) {
    const auto [least, most] =
        std::ranges::minmax(part_of(state.values[s], state.first_unknown, subdomain));
    Bounds bounds = limits[s].bounds;
    bounds.tolerance = std::max(bounds.tolerance, rounding_margin * std::max(-least, most));
    if (bounds.violated_by(least) || bounds.violated_by(most)) return true;
  }
  return false;
}

std::vector<std::size_t> unlimited_meshes(const RunState& run) {
  std::vector<std::size_t> found;
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    const MeshState* mesh = run.subdomains[k].mesh();
    if (mesh != nullptr && mesh->settings->order == 1 &&
        mesh->settings->stabilization == Stabilization::automatic && !mesh->limits_steady_state)
      found.push_back(k);
  }
  return found;
}

/// Switches on the limiter of each mesh that left its bounds, or of all if the solve failed.
/// Returns whether any was switched on.
bool limit_meshes(const SteadyState& state, RunState& run) {
  bool any = false;
  for (const std::size_t k : unlimited_meshes(run)) {
    if (!state.failure.empty() || leaves_bounds(state, run.limits, k))
      any = run.subdomains[k].mesh()->limits_steady_state = true;
  }
  return any;
}

}  // namespace

SteadyState solve_steady_transport(const Problem& problem, Model& model, RunState& run, double t,
                                   std::optional<double> step,
                                   const BlockEngineFactory& make_engine) {
  const Stopwatch clock;
  // A window's faces give the mesh's matrix positive entries, which SUPG does nothing about.
  for (const std::size_t k : unlimited_meshes(run))
    run.subdomains[k].mesh()->limits_steady_state = run.subdomains.has_windows();
  SteadyState state;
  do {
    SteadyRequest request{{},
                          model.steady_links(t),
                          std::vector<std::vector<double>>(problem.species.size()),
                          t,
                          step,
                          !unlimited_meshes(run).empty()};
    for (const auto& subdomain : model.subdomains()) {
      request.parts.push_back(subdomain->steady()->equations(t));
      for (std::size_t s = 0; s < request.values.size(); ++s)
        std::ranges::copy(subdomain->steady()->steady_values(s),
                          std::back_inserter(request.values[s]));
    }
    state = solve_steady(problem, run.limits, std::move(request), make_engine);
  } while (limit_meshes(state, run));
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    run.subdomains[k].seconds +=
        clock.seconds() * static_cast<double>(state.first_unknown[k + 1] - state.first_unknown[k]) /
        static_cast<double>(state.first_unknown.back());
  }
  return state;
}

void retreat_walls(const Model& model, const SteadyState& state, double step) {
  std::vector<double> distances = state.wall_speeds;
  for (double& distance : distances) distance *= step;
  for (std::size_t k = 0; k < model.subdomains().size(); ++k)
    model.subdomains()[k]->steady()->set_retreat(part_of(distances, state.first_wall, k));
}

void set_steady_fields(Model& model, const SteadyState& state) {
  for (std::size_t k = 0; k < model.subdomains().size(); ++k) {
    for (std::size_t s = 0; s < state.values.size(); ++s)
      model.subdomains()[k]->steady()->set_steady_values(
          s, part_of(state.values[s], state.first_unknown, k));
  }
  model.prepare();
  model.couple();
}

// Far more solute passes through the domain than it ever holds, so the balance's error is measured
// against the outflow and the production.
void add_steady_step(const Problem& problem, const Model& model, const SteadyState& state,
                     double span, std::span<SpeciesBalance> balances) {
  std::vector<std::vector<StepSums>> sums;
  for (std::size_t s = 0; s < balances.size(); ++s) {
    StepSums& first = sums.emplace_back(model.map().sums(s).begin(), model.map().sums(s).end())[0];
    first.produced = span * state.produced[s];
    double& scale = balances[s].largest_mass;
    scale = std::max(scale, std::abs(balances[s].produced + first.produced));
    for (std::size_t k = 0; k < first.outward.size(); ++k) {
      first.outward[k] = span * state.outward[s][k];
      scale = std::max(scale, std::abs(balances[s].outward_total[k] + first.outward[k]));
    }
  }
  double largest = 0;
  for (const std::size_t s : problem.mechanism.species())
    largest = std::max(largest, balances[s].largest_mass);
  for (const std::size_t s : problem.mechanism.species()) {
    if (problem.mechanism.network().has_fast())
      balances[s].largest_mass = largest;  // fast reactions pass errors between species
  }
  add_steps(problem, [&](std::size_t s) { return sums[s]; }, span, balances);
}

// The fluid's time scale is the residence time of the species that the walls make or use: their
// mass over their throughput.
void check_quasi_steady(const Problem& problem, const SteadyState& state,
                        std::span<const SpeciesBalance> balances, double wall_pace,
                        WarningLog& warnings) {
  const Mechanism& mechanism = problem.mechanism;
  double held = 0;
  double passing = 0;
  for (int k = 0; k < mechanism.network().species; ++k) {
    const std::size_t s = mechanism.species()[k];
    if ((mechanism.network().wall.changed_species >> k & 1U) == 0) continue;
    held += std::abs(balances[s].mass - balances[s].trapped);
    passing += std::abs(state.produced[s]) / 2;
    for (const double rate : state.outward[s]) passing += std::abs(rate) / 2;
  }
  constexpr double most_movement = 1;  // a cell, in a lattice
  const double stay = held / passing;
  if (!(stay * wall_pace > most_movement)) return;
  const auto wall = std::ranges::find(mechanism.reactions(), Reaction::Kind::wall, &Reaction::kind);
  warnings.add(wall->origin,
               {"the fluid is not fast enough for a quasi-steady run",
                fmt::format(": its solute stays "
                            "for a time of {:.3g}, and walls "
                            "move a cell, or a mesh's solid changes by a tenth, in {:.3g}; use "
                            "time.mode = \"transient\"",
                            stay, most_movement / wall_pace)});
}

}  // namespace poreweave
