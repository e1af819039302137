// What a run has found, as plain data for the writers.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/run/state.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

struct BoundaryReport {
  double fluid_rate = 0;  // the net volume per unit time that leaves
  double inflow = 0;      // the volume per unit time that enters, whatever leaves beside it
  std::optional<double> pressure;  // where a flow rate is given
  /// The flux-weighted mean concentration, by species. Empty unless the boundary is open.
  std::vector<double> concentrations;
};

/// What is known after every coupling step.
struct StepDiagnostics {
  long steps = 0;
  double time = 0;
  int iterations = 0;                       // of the coupling, in the last step
  std::vector<SpeciesBalance> balances;     // by species
  std::vector<std::vector<double>> probes;  // [probe][species]
  // These three are by subdomain.
  std::vector<std::optional<SolidState>> solids;
  std::vector<std::optional<double>> permeabilities;
  std::vector<FlowRegime> regimes;
  std::vector<BoundaryReport> boundaries;
  std::vector<double> sorbed;                     // by species: the sorbed part of its mass
  std::vector<double> heads;                      // by probe, if the case has heads
  std::vector<std::vector<double>> derived = {};  // [probe][Problem::derived]
  /// Of the whole domain, if it has one inlet and one outlet. It is NaN while no water flows.
  std::optional<double> permeability = {};
  std::vector<std::optional<double>> resolved_shares = {};  // by subdomain
};

/// Volumes of fluid per unit time, summed over all boundaries, wells and recharge.
struct WaterBudget {
  double inflow = 0;
  double outflow = 0;

  explicit WaterBudget(const StepDiagnostics& diagnostics) {
    for (const BoundaryReport& each : diagnostics.boundaries) {
      inflow += each.inflow;
      outflow += each.inflow + each.fluid_rate;
    }
  }

  /// The inflow less the outflow, divided by their mean.
  [[nodiscard]] double error() const {
    return inflow + outflow > 0 ? 2 * (inflow - outflow) / (inflow + outflow) : 0;
  }
};

struct SubdomainResult {
  Description description;
  double seconds = 0;
  std::vector<std::optional<double>> max_error;  // by species: the distance from its `exact`
};

enum class Status : std::uint8_t { running, completed, interrupted, failed };

struct Results : RunCounters {
  Status status = Status::running;
  StepDiagnostics last;
  std::string failure;
  std::string device;
  double wall_seconds = 0;

  double mean_iterations = 0;

  std::vector<SubdomainResult> subdomains;

  std::vector<std::string> warnings;

  [[nodiscard]] double fluid_rate(std::size_t boundary) const {
    return last.boundaries.at(boundary).fluid_rate;
  }
  [[nodiscard]] double mean_passes() const {
    return static_cast<double>(passes) / static_cast<double>(exchanges);
  }
};

}  // namespace poreweave
