#include "simulation/cost/plan.hpp"

#include <fmt/format.h>
#include <ostream>

#include "core/machine/memory.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "cpu/sparse/matrix_kind.hpp"
#include "io/output/progress.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {
namespace {

std::string subdomain_line(const Simulation& simulation, std::size_t index) {
  const Description facts = simulation.description(index);
  return fmt::format("  {}: porosity {:.4g}, {}; {} unknowns, {} substep{}\n",
                     simulation.problem().subdomains[index].name, facts.porosity, facts.scheme,
                     facts.unknowns, facts.substeps, facts.substeps == 1 ? "" : "s");
}

std::string remark_lines(const SubdomainSettings& settings) {
  const MeshSettings* mesh = settings.mesh();
  const PoreSpace* pores = mesh == nullptr ? &settings.lattice()->pores
                           : mesh->medium  ? std::get_if<PoreSpace>(&mesh->medium->pores)
                                           : nullptr;
  std::string text;
  for (const LatticePart& part :
       mesh == nullptr ? settings.lattice()->parts : std::vector<LatticePart>{}) {
    if (part.name != settings.name)
      text += fmt::format("    {} touches it, and is joined to it\n", part.name);
  }
  for (std::size_t k = 0; pores != nullptr && k < pores->remarks.size(); ++k)
    text += "    " + pores->remarks[k] + '\n';
  return text;
}

std::string ranks_line(const SubdomainState& state) {
  if (state.host) return fmt::format("    on rank {}\n", *state.host);
  const Topology topology = state.lattice()->topology(state.lattice()->settings->stencil);
  const std::vector<std::size_t> nodes = ranks::gather(topology.nodes());
  return fmt::format(
      "    in slabs along {}, of {} to {} nodes a rank; up to {:.0f} links to other ranks\n",
      "xyz"[topology.grid().split_axis()], std::ranges::min(nodes), std::ranges::max(nodes),
      ranks::max(static_cast<double>(cut_links(topology).incoming.size())));
}

std::string window_line(const SubdomainState& window, const SubdomainState& other) {
  const Grid& grid = *window.lattice()->grid;
  const Box near = grid.bounds.grown(diagonal(grid.dimension, window.spacing / 2));
  if (other.resolves_pores || other.region->cover(near) == Cover::none) return {};
  return fmt::format(
      "  interface: {} and {} meet by the Robin exchange, on a mortar grid of {:.3g}\n", other.name,
      window.name, window.mortar_spacing);
}

std::string interface_lines(const RunState& run) {
  std::string text;
  for (auto next = run.subdomains.begin(); const SubdomainState& first : run.subdomains) {
    for (const SubdomainState& second : std::ranges::subrange(++next, run.subdomains.end())) {
      if (first.is_window || second.is_window) {
        text += first.is_window ? window_line(first, second) : window_line(second, first);
        continue;
      }
      // The overlap's width: walk inwards from the second's boundary, until either subdomain ends.
      double width = Box::far;
      for (const BoundaryPiece& piece : second.region->boundary()) {
        const Point at = piece.simplex.centre();
        const double step = std::min(first.spacing, second.spacing) / 4;
        if (!first.region->contains(at + step / 10 * piece.normal)) continue;
        double depth = 0;
        while (depth < width && second.region->contains(at - (depth + step / 2) * piece.normal) &&
               first.region->contains(at - (depth + step / 2) * piece.normal))
          depth += step;
        if (depth > 0) width = std::min(width, depth);
      }
      if (width < Box::far)
        text += fmt::format("  interface: {} and {} overlap by about {:.3g}\n", first.name,
                            second.name, width);
    }
  }
  return text;
}

bool overlaps(const RunState& run) {
  return std::ranges::count(run.subdomains, false, &SubdomainState::is_window) > 1 &&
         (!run.subdomains.has_windows() ||
          std::ranges::any_of(run.subdomains, [](const SubdomainState& state) {
            return state.resolves_pores && !state.is_window;
          }));
}

std::string exchanges_text(const RunState& run) {
  if (!run.subdomains.has_windows()) return {};
  return fmt::format("{} Robin exchange{} a step", run.clock.exchanges,
                     run.clock.exchanges == 1 ? "" : "s");
}

std::string medium_lines(const Upscaled& medium, int dimension, double diffusivity) {
  const auto length_text = [](const char* name, const std::optional<double>& length) {
    return length ? fmt::format(", {} {:.3g}", name, *length) : "";
  };
  std::string text;
  for (const std::string& note : medium.notes) text += "    " + note + '\n';
  if (!medium.blocks.empty())
    text += fmt::format("    {} blocks; as a whole:\n", medium.blocks[0].properties.size());
  for (int axis = 0; axis < dimension; ++axis) {
    if (!medium.formation_factor[axis]) continue;
    text += fmt::format("    along {}: formation factor {:.4g}", "xyz"[axis],
                        *medium.formation_factor[axis]);
    if (medium.permeability[axis])
      text += ", permeability " + permeability_text(*medium.permeability[axis]);
    text += '\n';
    for (const Dispersion& each : medium.dispersion[axis]) {
      text += fmt::format(
          "      at a Peclet number of {:.3g} a voxel: dispersivity {:.3g}, immobile porosity "
          "{:.3g}, exchange rate {:.3g}{}{}\n",
          each.peclet, each.mobile_dispersivity, each.immobile_porosity,
          each.exchange_rate * diffusivity,
          length_text("transverse dispersivity", each.transverse_dispersivity),
          length_text("film on the walls", each.mobile_film));
    }
  }
  return text;
}

std::string estimate_text(const Problem& problem, const Estimate& estimate) {
  std::string basis = "since no step was timed; raise --trial";
  if (!estimate.is_lower_bound()) {
    basis = fmt::format("by a trial of {} step{}", estimate.trial_steps,
                        estimate.trial_steps > 1 ? "s" : "");
    if (estimate.trial_steps < problem.steps &&
        (problem.moves_walls() || problem.changes_between_steps()))
      basis += "; later ones may cost more, as the flow or the walls change";
  }
  return fmt::format(
      "  estimate: {} of memory, and {} {} of run time, {}\n", memory_text(estimate.memory),
      estimate.is_lower_bound() ? "at least" : "roughly", duration_text(estimate.seconds), basis);
}

}  // namespace

std::string permeability_text(double permeability) {
  return fmt::format("{:.4g} m2 ({:.4g} mD)", permeability, permeability / millidarcy);
}

std::string plan_text(const Simulation& simulation) {
  const Problem& problem = simulation.problem();
  std::string text = problem.title.empty() ? "" : problem.title + "\n";

  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    text += subdomain_line(simulation, k);
    if (ranks::count() > 1) text += ranks_line(simulation.state().subdomains[k]);
    text += remark_lines(problem.subdomains[k]);
    const MeshSettings* mesh = problem.subdomains[k].mesh();
    if (mesh != nullptr && mesh->medium && mesh->medium->needs_upscaling()) {
      const auto* lattice = std::get_if<std::size_t>(&mesh->medium->pores);
      text +=
          fmt::format("    its medium is yet to be upscaled from {}, unless it is in the cache\n",
                      lattice != nullptr ? problem.subdomains[*lattice].name : "its scan");
    }
    if (mesh != nullptr && problem.flow) {
      const bool iterative = simulation.state().subdomains[k].mesh()->flow_solver.iterative;
      text += fmt::format("    its flow by {}\n",
                          fem::solver_name(fem::MatrixKind::laplacian, iterative));
    }
  }
  text += interface_lines(simulation.state());
  if (problem.flow)
    text += problem.is_transient() ? "  flow: solved first; Peclet and Mach numbers, and any more "
                                     "substeps, follow from it\n"
                                   : "  flow: solved first\n";
  if (!problem.is_transient()) {
    text += problem.mode == TimeMode::steady
                ? "  time: the steady state alone"
                : fmt::format(
                      "  time: quasi-steady, in {} steps of {:g}, each divided as the walls need",
                      problem.steps, problem.step());
    return text + fmt::format("\n  device: {}\n", simulation.backend().description);
  }
  text += fmt::format("  time: {} steps of {:g}", problem.steps - std::ssize(problem.landings),
                      problem.step());
  if (!problem.landings.empty())
    text += fmt::format(", and {} more to land on the jumps of a series", problem.landings.size());
  if (const std::string exchanges = exchanges_text(simulation.state()); !exchanges.empty())
    text += ", " + exchanges;
  if (overlaps(simulation.state())) {
    text += fmt::format(", {} exchange, {} schedule",
                        problem.coupling.exchange == Exchange::flux ? "flux" : "value",
                        simulation.concurrent() ? "concurrent" : "serial");
  }
  return text + fmt::format("\n  device: {}\n", simulation.backend().description);
}

std::string memory_estimate_text(const Simulation& simulation) {
  return fmt::format("  estimate: {} of memory\n", memory_text(estimate_memory(simulation)));
}

std::string started_text(const Simulation& simulation) {
  const Problem& problem = simulation.problem();
  std::string text;
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    const MeshState* mesh = simulation.state().subdomains[k].mesh();
    const bool is_upscaled = mesh != nullptr && mesh->upscaled;
    if (problem.flow || is_upscaled) text += subdomain_line(simulation, k);
    if (is_upscaled)
      text += medium_lines(*mesh->upscaled, problem.dimension, mesh->medium_diffusivity);
    const FlowRegime& regime = simulation.diagnostics().regimes[k];
    if (problem.flow && problem.subdomains[k].lattice() != nullptr) {
      text += regime.inertia ? "    flow with inertia, by lattice Boltzmann" : "    Stokes flow";
      if (regime.reynolds) text += fmt::format(", Reynolds number {:.2g}", *regime.reynolds);
      if (const auto& permeability = simulation.diagnostics().permeabilities[k])
        text += "; permeability " + permeability_text(*permeability);
      text += '\n';
    }
  }
  if (const std::string exchanges = exchanges_text(simulation.state());
      !exchanges.empty() && !text.empty())
    text += fmt::format("  time: {}\n", exchanges);
  return text;
}

Estimate check(Simulation& simulation, double setting_up, double trial_seconds, std::ostream& out) {
  simulation.check_flow();
  out << plan_text(simulation) << std::flush;
  Estimate estimate = estimate_by_trial(simulation, trial_seconds);
  estimate.seconds += setting_up;
  out << (estimate.has_started ? started_text(simulation) : "")
      << estimate_text(simulation.problem(), estimate) << std::flush;
  return estimate;
}

std::string outcome_text(const Problem& problem, const Results& results,
                         const std::filesystem::path& folder) {
  std::string text;
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const SpeciesBalance& balance = results.last.balances[s];
    text += fmt::format(
        "  {}: mass {:.6g}, from {:.4g} to {:.4g} ({:.4g} to {:.4g} over the run), "
        "balance error {:.1e}\n",
        problem.species[s].name, balance.mass, balance.min, balance.max, balance.run_min,
        balance.run_max, balance.mass_balance_error);
  }
  if (problem.flow) {
    const WaterBudget water(results.last);
    text += fmt::format("  water: {:.6g} in and {:.6g} out, a time; balance error {:.1e}\n",
                        water.inflow, water.outflow, std::abs(water.error()));
  }
  const std::string effort = results.exchanges > 0
                                 ? fmt::format("{:.3g} passes an exchange", results.mean_passes())
                                 : fmt::format("{:.3g} iterations a step", results.mean_iterations);
  return text + fmt::format("Done in {}, with {}. Results are in {}\n",
                            duration_text(results.wall_seconds), effort,
                            std::filesystem::absolute(folder).lexically_normal().string());
}

}  // namespace poreweave
