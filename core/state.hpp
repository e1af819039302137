// What a run makes of its problem, and what it finds and changes on its way. The fields themselves
// are in the subdomains.
#pragma once

#include <map>

#include "core/flow/solved_flow.hpp"
#include "core/grid/topology.hpp"
#include "core/material.hpp"
#include "core/subdomain/geometry.hpp"

namespace poreweave {

struct SubdomainState : SubdomainGeometry {
  std::optional<int> host;                 // the rank that has all of it; none if each has a slab
  double memory = 0;                       // an estimate, in bytes
  double seconds = 0;                      // spent on its steps, by the slowest rank
  std::shared_ptr<const SolvedFlow> flow;  // once it is solved

  // Of a continuum.
  Material material;
  std::optional<Upscaled> upscaled;  // where it is taken from a lattice

  // Where pores are resolved.
  std::shared_ptr<const Grid> grid;
  /// By site of this rank: its solid fraction less the grid's 0 or 1, in whole cells.
  std::map<Index3, double> fraction_offsets;
  double flow_staleness = 0;  // at 1 the flow is solved again

  /// The numbering of its pores, which is the same for every stencil.
  [[nodiscard]] Topology topology(std::optional<StencilName> stencil = std::nullopt) const {
    return {grid, stencil.value_or(axis_stencil(grid->dimension)), wraps};
  }
  [[nodiscard]] bool is_elsewhere() const { return host && *host != ranks::self(); }
};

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
  double largest_mass = 0;  // that it has held: the scale of the error
};

struct RunCounters {
  long iterations = 0;  // of the coupling, in all steps
  int max_iterations = 0;
  long flow_solves = 0;
  double flow_seconds = 0;
};

struct RunState {
  std::vector<SubdomainState> subdomains;
  long steps = 0;
  long geometry_updates = 0;  // since it started or resumed
  int last_iterations = 0;
  RunCounters counters;
  std::vector<SpeciesBalance> balances;
  std::vector<double> interface_pressures;  // of the last flow, from which the next starts
  std::vector<std::string> warnings;
  /// The problem's, and a digest of each image's first pores. A checkpoint belongs to these.
  std::map<std::string, std::string> fingerprint;

  [[nodiscard]] std::vector<SubdomainGeometry> geometries() const {
    return {subdomains.begin(), subdomains.end()};
  }
};

}  // namespace poreweave
