#include "io/output/summary.hpp"

#include <nlohmann/json.hpp>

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
  for (std::size_t s = 0; s < result.max_error.size(); ++s) {
    if (const auto& error = result.max_error[s])
      json["max_error"][problem.species[s].name] = *error;
  }
  return json;
}

}  // namespace

std::string summary_json(const Problem& problem, const Results& results) {
  const Reading& last = results.last;
  Json json{{"format", format_version},
            {"status", results.failure.empty() ? "completed" : "failed"}};
  if (!results.failure.empty()) json["error"] = results.failure;
  json.update(Json{{"title", problem.title},
                   {"device", results.device},
                   {"ranks", 1},
                   {"time", last.time},
                   {"steps", last.steps},
                   {"wall_seconds", results.wall_seconds},
                   {"coupling",
                    {{"mean_iterations", results.mean_iterations},
                     {"max_iterations", results.max_iterations}}}});
  for (const char* section : {"subdomains", "species", "probes", "boundaries"})
    json[section] = Json::object();
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    json["subdomains"][problem.subdomains[k].name] =
        subdomain_json(problem, problem.subdomains[k], results.subdomains[k]);
  }
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    const std::string& name = problem.species[s].name;
    const Account& account = last.accounts[s];
    json["species"][name] = {
        {"min", account.min},           {"max", account.max},
        {"mass", account.mass},         {"initial_mass", account.initial_mass},
        {"produced", account.produced}, {"mass_balance_error", account.mass_balance_error}};
    for (std::size_t k = 0; k < last.probes.size(); ++k)
      json["probes"][problem.output.probes[k].name][name] = last.probes[k][s];
    for (std::size_t k = 0; k < problem.boundaries.size(); ++k) {
      if (problem.boundaries[k].type == BoundaryType::periodic) continue;
      Json& boundary = json["boundaries"][problem.boundaries[k].name];
      boundary["outward_rate"][name] = account.outward_rate[k];
      boundary["outward_total"][name] = account.outward_total[k];
      boundary["fluid_rate"] = results.fluid_rates[k];
    }
  }
  json["warnings"] = results.warnings;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace poreweave
