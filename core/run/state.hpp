// What a run makes of its problem, and what it finds and changes on its way. The fields themselves
// are in the subdomains.
#pragma once

#include <map>

#include "core/bounds.hpp"
#include "core/expression/subcell.hpp"
#include "core/grid/topology.hpp"
#include "core/problem/material.hpp"
#include "core/solver_choice.hpp"
#include "core/subdomain/geometry.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "core/warning.hpp"

namespace poreweave {

/// Where one species' data need adaptive quadrature. A lattice's cells are its flattened sites.
struct SubcellData {
  Subdivisions initial;
  Subdivisions source;
  std::map<int, Subdivisions> boundaries;  // of a mesh
};

struct SubdomainState : SubdomainGeometry {
  int exchanges = 1;                       // see Clock
  double step_share = 1;                   // likewise
  std::optional<int> host;                 // the rank that has all of it; none if each has a slab
  double memory = 0;                       // an estimate, in bytes
  double seconds = 0;                      // spent on its steps, by the slowest rank
  std::shared_ptr<const SolvedFlow> flow;  // once it is solved
  /// By boundary: an outflow whose entering fluid is only what has just left through it.
  std::vector<bool> recirculates;
  std::vector<SubcellData> subcell;  // by species
  std::vector<std::vector<double>>
      derived;  // [Problem::derived][unknown], of those without a formula

  // Of a continuum.
  Material material;
  SolverChoice transport_solver;
  SolverChoice limiter_solver;
  SolverChoice flow_solver;
  std::shared_ptr<const Grid> scan;  // that it stands for
  std::optional<Upscaled> upscaled;  // its medium, with the dispersion of this run
  double medium_diffusivity = 0;     // that its Péclet number is on
  bool limits_steady_state = false;  // since its high-order one left the bounds

  // Where pores are resolved.
  std::shared_ptr<const Grid> grid;
  /// By site of this rank: its solid fraction less the grid's 0 or 1, in whole cells.
  std::map<Index3, double> fraction_offsets;
  // Of the rock that sorbs in it: see Sorption.
  Expression bulk_density;
  Expression sorbing_porosity = 1;
  FlowRegime regime;
  double inflow_speed = 0;    // of a window; see FlowCoupling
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
  double remainder = 0;     // the magnitude of what meshes have yet to take up; `mass` has its sum
  double largest_remainder = 0;
  double trapped = 0;         // by pores that have closed; `mass` has it too
  double run_min = HUGE_VAL;  // over all steps
  double run_max = -HUGE_VAL;
};

/// What one species' data so far allow it.
struct SpeciesLimits {
  Bounds bounds;
  double ceiling = 0;  // of its magnitude, with all that sources can have added
  double scale = 0;    // its largest magnitude while it kept to both
};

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

struct RunState {
  std::vector<SubdomainState> subdomains;
  long steps = 0;
  long geometry_updates = 0;  // since it started or resumed
  int last_iterations = 0;
  int least_exchanges = 1;  // in a step; see exchange_step.hpp
  double wall_pace = 0;     // of a quasi-steady run: EvolvingSolid::movement, a time
  RunCounters counters;
  std::vector<SpeciesBalance> balances;
  std::vector<SpeciesLimits> limits;
  bool compresses = false;          // the flow concentrates or dilutes solute somewhere
  std::optional<FlowProblem> flow;  // the problem's, as it stands in the middle of the latest step
  FlowPressures flow_pressures;
  std::vector<BoundaryFlow> boundary_flows;  // at t = 0
  WarningLog warnings;
  /// The problem's, and a digest of each image's first pores. A checkpoint belongs to these.
  std::map<std::string, std::string> fingerprint;

  [[nodiscard]] std::vector<SubdomainGeometry> geometries() const {
    return {subdomains.begin(), subdomains.end()};
  }
};

}  // namespace poreweave
