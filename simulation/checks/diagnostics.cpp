#include "simulation/checks/diagnostics.hpp"

#include <fmt/format.h>

#include "numerics/pore_flow/reynolds.hpp"
#include "simulation/checks/velocity_check.hpp"
#include "simulation/flow/boundary_flow.hpp"
#include "simulation/flow/domain_flow.hpp"

namespace poreweave {
namespace {

double max_error(FieldView& fields, std::size_t species, const Expression& exact, double t) {
  const std::vector<double> found = fields.get(species)();
  const std::vector<double> expected = exact.at(fields.positions(), t);
  double error = 0;
  for (std::size_t k = 0; k < found.size() && std::isfinite(error); ++k) {
    const double miss = std::abs(found[k] - expected[k]);
    error = std::isfinite(miss) ? std::max(error, miss) : miss;  // std::max would drop a NaN
  }
  return ranks::max(error);
}

void scale_amounts(double factor, SpeciesBalance& balance) {
  for (double* amount :
       {&balance.mass, &balance.initial_mass, &balance.produced, &balance.largest_mass,
        &balance.remainder, &balance.largest_remainder, &balance.trapped})
    *amount *= factor;
  for (double& rate : balance.outward_rate) rate *= factor;
  for (double& total : balance.outward_total) total *= factor;
}

void scale_amounts(double factor, SolidState& solid) {
  solid.volume *= factor;
  solid.wall_area *= factor;
  for (double& volume : solid.minerals) volume *= factor;
}

FlowRegime regime_of(const SubdomainState& state) {
  return state.lattice() != nullptr ? state.lattice()->regime : FlowRegime{};
}

std::optional<double> permeability_of(const SubdomainState& state) {
  return state.lattice() != nullptr ? state.lattice()->permeability : std::nullopt;
}

void warn_of_flow(const SubdomainState& state, WarningLog& log) {
  if (permeability_of(state) == 0.0 && !state.lattice()->grid->footprint)
    log.add(state.origin, {"no pore path crosses it along the flow, so its permeability is 0"});
  if (state.flow && state.flow->fell_back)
    log.add(state.origin, {"its flow took too many iterations, so it was factorised instead"});
  const FlowRegime regime = regime_of(state);
  if (!regime.inertia && regime.reynolds > greatest_stokes_reynolds) {
    log.add(
        state.origin,
        {"its Reynolds number is ",
         fmt::format("{:.3g}, and Stokes flow leaves out inertia; {}", *regime.reynolds,
                     state.lattice()->grid->footprint ? "only a window that is a box can keep it"
                                                      : "remove flow.equations to keep it")});
  }
}

}  // namespace

void collect_subdomain_warnings(const Model& model, RunState& run) {
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    for (const Warning& warning : model.description(k).warnings)
      run.warnings.add(run.subdomains[k].origin, warning);
    warn_of_flow(run.subdomains[k], run.warnings);
  }
}

void collect_warnings(const Problem& problem, const Model& model, RunState& run) {
  collect_subdomain_warnings(model, run);
  run.boundary_flows.clear();
  for (std::size_t k = 0; k < problem.boundaries.size(); ++k)
    run.boundary_flows.push_back(boundary_flow(problem, run, model.subdomains(), k, 0));
  run.compresses = check_boundaries(problem, run, model.subdomains(), run.warnings);
  run.compresses = check_velocity(problem, run, run.warnings) || run.compresses;
}

StepDiagnostics diagnose(const Problem& problem, const Model& model, const RunState& run) {
  StepDiagnostics found{run.steps,
                        problem.time(static_cast<double>(run.steps)),
                        run.last_iterations,
                        run.balances,
                        model.probes(),
                        {},
                        {},
                        {},
                        report_boundaries(problem, run, model.subdomains()),
                        {},
                        {}};
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    double& sorbed = found.sorbed.emplace_back();
    for (const StepSums& sums : model.map().sums(s)) sorbed += problem.thickness * sums.sorbed;
  }
  for (SpeciesBalance& balance : found.balances) scale_amounts(problem.thickness, balance);
  for (const double pressure :
       problem.has_heads() ? model.probe_pressures() : std::vector<double>{})
    found.heads.push_back(problem.flow->head_of(pressure));
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    const EvolvingSolid* solid = model.subdomains()[k]->solid();
    std::optional<SolidState>& own = found.solids.emplace_back();
    if (solid != nullptr) own = solid->measure();
    if (const auto host = run.subdomains[k].host; host && problem.mechanism.on_walls())
      ranks::broadcast(*host, own);
    if (own) scale_amounts(problem.thickness, *own);
    found.regimes.push_back(regime_of(run.subdomains[k]));
    found.permeabilities.push_back(own && own->permeability ? own->permeability
                                                            : permeability_of(run.subdomains[k]));
  }
  found.permeability = domain_permeability(run);
  for (const SubdomainState& state : run.subdomains)
    found.resolved_shares.push_back(state.lattice() != nullptr ? state.lattice()->resolved_share
                                                               : std::nullopt);
  found.derived.resize(found.probes.size());
  for (const DerivedField& field : problem.derived) {
    const std::vector<double> values =
        field.formula ? std::vector<double>{} : model.probe_derived(field.name);
    for (std::size_t probe = 0; probe < found.probes.size(); ++probe)
      found.derived[probe].push_back(field.formula ? value_of(*field.formula, found.probes[probe])
                                                   : values[probe]);
  }
  return found;
}

void measure(const Problem& problem, const Model& model, const RunState& run, Results& results) {
  const double t = results.last.time;
  for (std::size_t k = 0; k < run.subdomains.size(); ++k) {
    SubdomainResult& own = results.subdomains.emplace_back(
        SubdomainResult{model.description(k), run.subdomains[k].seconds, {}});
    for (std::size_t s = 0; s < problem.species.size() && results.status == Status::completed;
         ++s) {
      std::optional<double>& error = own.max_error.emplace_back();
      if (const auto& exact = problem.species[s].exact)
        error = max_error(model.subdomains()[k]->fields(), s, *exact, t);
    }
  }
}

}  // namespace poreweave
