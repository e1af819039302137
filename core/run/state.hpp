// What a run makes of its problem, and what it finds and changes on its way.
#pragma once

#include <map>

#include "core/run/balance.hpp"
#include "core/run/conditions.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/warning.hpp"

namespace poreweave {

struct BoundaryFlow {
  double outward = 0;  // volumes a time
  double inward = 0;   // of a solved flow, these two are net
  double gross_inward = 0;
  double speed_integral = 0;  // what would cross if all the flow there were normal to it
  double area = 0;
};

struct RunCounters {
  long iterations = 0;  // of the coupling, in all steps
  int max_iterations = 0;
  long exchanges = 0;  // with windows
  long passes = 0;     // of the windows, in all of them
  long flow_solves = 0;
  long geometry_steps = 0;
  double flow_seconds = 0;
  double phreeqc_seconds = 0;
};

struct RunState : RunConditions {
  SubdomainStates subdomains;
  long steps = 0;
  long geometry_updates = 0;  // since it started or resumed
  int last_iterations = 0;
  int least_exchanges = 1;  // in a step; see StepController
  double wall_pace = 0;     // of a quasi-steady run: EvolvingSolid::movement in a unit of time
  RunCounters counters;
  std::vector<SpeciesBalance> balances;
  std::vector<SpeciesLimits> limits;
  bool compresses = false;          // the flow concentrates or dilutes solute somewhere
  std::optional<FlowProblem> flow;  // the problem's, as it stands in the middle of the latest step
  FlowPressures flow_pressures;
  bool flow_is_stale = true;  // its conditions or a mesh's permeability are new since it was solved
  std::vector<BoundaryFlow> boundary_flows;  // at t = 0
  WarningLog warnings;
  /// The problem's, and a digest of each image's first pores. A checkpoint belongs to these.
  std::map<std::string, std::string> fingerprint;

  [[nodiscard]] std::vector<SubdomainGeometry> geometries() const {
    std::vector<SubdomainGeometry> all;
    for (const SubdomainState& state : subdomains) all.push_back(state);
    return all;
  }
};

}  // namespace poreweave
