// What a run has found, as plain data for the writers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// One species, over the whole domain.
struct SpeciesBalance {
  double mass = 0;
  double initial_mass = 0;
  double min = 0;
  double max = 0;
  double produced = 0;  // by sources and reactions, since the start
  double mass_balance_error = 0;
  std::vector<double> outward_rate;  // by boundary: the mean over the last step
  std::vector<double> outward_total;

  void serialize(Archive& archive) {
    archive(mass, initial_mass, min, max, produced, mass_balance_error, outward_rate,
            outward_total);
  }
};

/// What is known after every coupling step.
struct StepDiagnostics {
  long steps = 0;
  double time = 0;
  int iterations = 0;                       // of the last step
  std::vector<SpeciesBalance> balances;     // by species
  std::vector<std::vector<double>> probes;  // [probe][species]
  // By subdomain, for the lattices that have them.
  std::vector<std::optional<SolidState>> solids;
  std::vector<std::optional<double>> permeabilities;
};

struct SubdomainResult {
  Description description;
  double seconds = 0;
  std::vector<std::optional<double>> max_error;  // by species
};

enum class Status : std::uint8_t { running, completed, interrupted, failed };

struct Results {
  Status status = Status::running;
  StepDiagnostics last;
  std::string failure;
  std::string device;
  double wall_seconds = 0;
  double flow_seconds = 0;
  long flow_solves = 0;
  long iterations = 0;
  double mean_iterations = 0;
  int max_iterations = 0;
  std::vector<SubdomainResult> subdomains;
  std::vector<double> fluid_rates;  // by boundary
  std::vector<std::string> warnings;
};

}  // namespace poreweave
