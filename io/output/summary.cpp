#include "io/output/summary.hpp"

#include <nlohmann/json.hpp>

#include "io/files.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;

constexpr int format_version = 1;

Json subdomain_json(const Problem& problem, const SubdomainSettings& settings,
                    const SubdomainResult& result) {
  Json json{{"method", settings.mesh() != nullptr ? "fem" : "lbm"},
            {"unknowns", result.description.unknowns},
            {"porosity", result.description.porosity},
            {"substeps", result.description.substeps},
            {"seconds", result.seconds}};
  if (settings.mesh() != nullptr) json["factorisations"] = result.description.factorisations;
  if (settings.mesh() != nullptr) json["solver"] = result.description.solver;
  for (std::size_t s = 0; s < result.max_error.size(); ++s) {
    if (const auto& error = result.max_error[s])
      json["max_error"][problem.species[s].name] = *error;
  }
  return json;
}

Json solid_json(const Problem& problem, const SolidState& solid) {
  Json json{{"solid_volume", solid.volume}, {"wall_area", solid.wall_area}};
  if (problem.moves_walls()) json["porosity"] = solid.porosity;
  for (std::size_t m = 0; const std::string& mineral : problem.mechanism.minerals())
    json["mineral_volumes"][mineral] = solid.minerals[m++];
  return json;
}

/// A lattice that was joined to another keeps its keys. The first has the sums, so those of the
/// others are 0.
void add_joined_lattices(const SubdomainSettings& settings, Json& subdomains) {
  if (settings.lattice() == nullptr) return;
  Json entry = subdomains[settings.name];
  for (const char* key : {"unknowns", "seconds", "solid_volume", "wall_area"}) {
    if (entry.contains(key)) entry[key] = 0;
  }
  if (entry.contains("mineral_volumes")) {
    for (Json& volume : entry["mineral_volumes"]) volume = 0;
  }
  entry["joined_to"] = settings.name;
  for (const LatticePart& part : settings.lattice()->parts) {
    if (part.name != settings.name) subdomains[part.name] = entry;
  }
}

Json water_budget_json(const Problem& problem, const StepDiagnostics& last) {
  const WaterBudget budget(last);
  Json json{{"inflow", budget.inflow},
            {"outflow", budget.outflow},
            {"error", budget.error()},
            {"terms", Json::object()}};
  for (std::size_t k = 0; k < last.boundaries.size(); ++k) {
    const BoundaryReport& report = last.boundaries[k];
    if (report.inflow != 0 || report.fluid_rate != 0)
      json["terms"][problem.boundaries[k].name] = {
          {"inflow", report.inflow}, {"outflow", std::max(0.0, report.inflow + report.fluid_rate)}};
  }
  return json;
}

Json probe_json(const Problem& problem, const StepDiagnostics& last, std::size_t probe) {
  Json json;
  for (std::size_t s = 0; s < problem.species.size(); ++s)
    json[problem.species[s].name] = last.probes[probe][s];
  for (std::size_t field = 0; field < problem.derived.size(); ++field)
    json[problem.derived[field].name] = last.derived[probe][field];
  if (!last.heads.empty()) json["head"] = last.heads[probe];
  return json;
}

Json boundary_json(const Problem& problem, const StepDiagnostics& last, std::size_t boundary) {
  Json json = Json::object();
  const BoundaryReport& report = last.boundaries[boundary];
  const bool periodic = problem.boundaries[boundary].type == BoundaryType::periodic;
  for (std::size_t s = 0; s < problem.species.size() && !periodic; ++s) {
    const std::string& name = problem.species[s].name;
    json["outward_rate"][name] = last.balances[s].outward_rate[boundary];
    json["outward_total"][name] = last.balances[s].outward_total[boundary];
    if (!report.concentrations.empty()) json["concentration"][name] = report.concentrations[s];
  }
  if (!periodic || problem.flow) json["fluid_rate"] = report.fluid_rate;
  if (report.pressure) json["pressure"] = *report.pressure;
  if (report.pressure && problem.has_heads())
    json["head"] = problem.flow->head_of(*report.pressure);
  return json;
}

Json subdomains_json(const Problem& problem, const Results& results) {
  const StepDiagnostics& last = results.last;
  Json json = Json::object();
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    Json& entry = json[problem.subdomains[k].name] =
        subdomain_json(problem, problem.subdomains[k], results.subdomains[k]);
    if (last.solids[k]) entry.update(solid_json(problem, *last.solids[k]));
    if (last.permeabilities[k]) entry["permeability"] = *last.permeabilities[k];
    if (problem.flow && problem.subdomains[k].lattice() != nullptr)
      entry["equations"] = last.regimes[k].inertia ? "navier-stokes" : "stokes";
    if (const auto& reynolds = last.regimes[k].reynolds) entry["reynolds"] = *reynolds;
    if (const auto& share = last.resolved_shares[k]) entry["resolved_share"] = *share;
    add_joined_lattices(problem.subdomains[k], json);
  }
  return json;
}

}  // namespace

std::string summary_json(const Problem& problem, const Results& results) {
  const StepDiagnostics& last = results.last;
  Json json{{"format", format_version},
            {"status", std::array{"running", "completed", "interrupted",
                                  "failed"}[static_cast<int>(results.status)]}};
  if (!results.failure.empty()) json["error"] = results.failure;
  json.update(Json{{"title", problem.title},
                   {"device", results.device},
                   {"ranks", ranks::count()},
                   {"time", last.time},
                   {"steps", last.steps},
                   {"wall_seconds", results.wall_seconds},
                   {"coupling",
                    {{"mean_iterations", results.mean_iterations},
                     {"max_iterations", results.max_iterations}}}});
  if (results.exchanges > 0) {
    json["coupling"]["exchanges"] = results.exchanges;
    json["coupling"]["mean_passes"] = results.mean_passes();
  }
  if (!problem.is_transient())
    json["mode"] = problem.mode == TimeMode::steady ? "steady" : "quasi-steady";
  if (problem.moves_walls()) json["geometry_steps"] = results.geometry_steps;
  if (problem.phreeqc) json["phreeqc"] = {{"seconds", results.phreeqc_seconds}};
  if (problem.flow)
    json["flow"] = {{"solves", results.flow_solves}, {"seconds", results.flow_seconds}};
  if (last.permeability && std::isfinite(*last.permeability))
    json["permeability"] = *last.permeability;
  for (const char* section : {"subdomains", "species", "probes", "boundaries"})
    json[section] = Json::object();
  json["subdomains"] = subdomains_json(problem, results);
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const std::string& name = problem.species[s].name;
    const SpeciesBalance& balance = last.balances[s];
    json["species"][name] = {{"min", balance.min},
                             {"max", balance.max},
                             {"run_min", balance.run_min},
                             {"run_max", balance.run_max},
                             {"mass", balance.mass},
                             {"initial_mass", balance.initial_mass},
                             {"produced", balance.produced},
                             {"mass_balance_error", balance.mass_balance_error},
                             {"remainder", balance.remainder},
                             {"max_remainder", balance.largest_remainder}};
    if (problem.moves_walls()) json["species"][name]["trapped_mass"] = balance.trapped;
    if (problem.species[s].sorption) json["species"][name]["sorbed_mass"] = last.sorbed[s];
  }
  for (std::size_t k = 0; k < last.probes.size(); ++k)
    json["probes"][problem.output.probes[k].name] = probe_json(problem, last, k);
  for (std::size_t k = 0; k < problem.boundaries.size(); ++k) {
    const Boundary& boundary = problem.boundaries[k];
    json[boundary.role == BoundaryRole::well ? "wells" : "boundaries"][boundary.name] =
        boundary_json(problem, last, k);
  }
  if (problem.flow) json["water_budget"] = water_budget_json(problem, last);
  json["warnings"] = results.warnings;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

double unfinished_seconds(const std::filesystem::path& summary) {
  const Json json = Json::parse(read_file(summary, "--out"), nullptr, false);
  const bool unfinished =
      json.is_object() && json.contains("status") && json["status"] != "completed";
  return unfinished && json.contains("wall_seconds") && json["wall_seconds"].is_number()
             ? json["wall_seconds"].get<double>()
             : 0;
}

}  // namespace poreweave
