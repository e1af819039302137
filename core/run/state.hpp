// What a run makes of its problem, and what it finds and changes on its way.
#pragma once

#include <map>

#include "core/run/balance.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/warning.hpp"

namespace poreweave {

/// The fluid that crosses one boundary, in volumes per unit time.
struct BoundaryFlow {
  // For a solved flow these two are net, so one of them is zero.
  double outward = 0;
  double inward = 0;
  double gross_inward = 0;    // all that enters, whatever leaves beside it
  double speed_integral = 0;  // what would cross if all the flow there were normal to it
  double area = 0;
};

struct RunCounters {
  long iterations = 0;  // of the coupling, in all steps
  int max_iterations = 0;
  long exchanges = 0;  // the Robin exchanges between windows and meshes
  long passes = 0;     // the windows' passes, summed over those exchanges
  long flow_solves = 0;
  long geometry_steps = 0;
  double flow_seconds = 0;
  double phreeqc_seconds = 0;
};

struct RunState : RunConditions {
  SubdomainStates subdomains;
  /// Of the domain, solid included, if it is a prism or one subdomain spans it.
  std::optional<double> volume;
  long steps = 0;
  long geometry_updates = 0;  // since the run started or resumed
  int last_iterations = 0;
  int least_exchanges = 1;  // the fewest exchanges that a step may have; see StepController
  double wall_pace = 0;     // in a quasi-steady run: EvolvingSolid::movement per unit time
  RunCounters counters;
  std::vector<SpeciesBalance> balances;  // by species
  std::vector<SpeciesLimits> limits;     // by species
  bool compresses = false;               // the flow concentrates or dilutes solute somewhere
  /// The flow problem, with its conditions frozen at the middle of the latest step.
  std::optional<FlowProblem> flow;
  FlowPressures flow_pressures;
  /// The flow's conditions or a mesh's permeability have changed since the flow was solved.
  bool flow_is_stale = true;
  std::vector<BoundaryFlow> boundary_flows;  // by boundary, at t = 0
  WarningLog warnings;
  /// Problem::fingerprint, and a digest of each image's first pores. A run resumes only from a
  /// checkpoint with the same fingerprint.
  std::map<std::string, std::string> fingerprint;

  [[nodiscard]] std::vector<SubdomainGeometry> geometries() const {
    std::vector<SubdomainGeometry> all;
    for (const SubdomainState& state : subdomains) all.push_back(state);
    return all;
  }
};

}  // namespace poreweave
