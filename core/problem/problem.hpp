// What the user asked for, in the user's units. It is constant once read: see state.hpp for what a
// run makes and changes.
#pragma once

#include <map>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "core/error.hpp"
#include "core/expression/expression.hpp"
#include "core/geometry/mesh.hpp"
#include "core/grid/pore_space.hpp"
#include "core/grid/stencil.hpp"
#include "core/problem/material.hpp"
#include "core/reactions/isotherm.hpp"
#include "core/reactions/mechanism.hpp"

namespace poreweave {

/// The isotherm's capacity is `coefficient` × bulk density / porosity, or for a retardation factor
/// R just the coefficient, R - 1.
struct Sorption {
  Isotherm isotherm;
  Expression coefficient;
  bool needs_density = true;
  std::optional<Expression> rate;  // if it is kinetic: bulk density ds/dt = rate (u - s / kd)

  bool operator==(const Sorption&) const = default;
};

struct Species : Named {
  Expression diffusivity;
  Expression initial;
  Expression source;
  std::optional<Expression> exact;
  std::optional<Sorption> sorption = std::nullopt;
  Expression decay = 0;  // its rate, in every phase
  bool mobile = true;
  double charge = 0;
  double molar_mass = 0;    // if it is given
  std::string amount = {};  // "mol" or "kg", if the case tells; for the report's labels

  /// Whether all of it is in the fluid, and stays there unless it reacts.
  [[nodiscard]] bool is_plain() const { return mobile && !sorption && decay.is_zero(); }
  [[nodiscard]] bool is_nonlinear() const {
    return sorption && sorption->isotherm.kind != Isotherm::Kind::linear;
  }
};

enum class BoundaryType : std::uint8_t { wall, value, flux, inflow, outflow, periodic };

/// Wells and recharge are inflows too, whose fluid enters and leaves inside a mesh.
enum class BoundaryRole : std::uint8_t { boundary, well, recharge };

struct Boundary : Named {
  BoundaryType type = BoundaryType::wall;
  std::vector<Expression> values;  // by species
  bool declared = false;
  bool states_value = false;  // otherwise an outflow's is 0
  BoundaryRole role = BoundaryRole::boundary;
  bool lies_inside = false;  // on Mesh::inner_groups, wholly or in part
};

enum class Stabilization : std::uint8_t { automatic, none, supg };

enum class Solver : std::uint8_t { automatic, direct, iterative };

/// The pores that a mesh stands for.
struct MediumSource {
  std::string origin;
  /// The number of a lattice, a scan, or what was found of one before.
  std::variant<std::size_t, PoreSpace, Upscaled> pores;
  bool periodic = false;
  std::optional<int> block;    // its edge, in voxels
  Point corner;                // of the blocks
  bool disperses = true;       // unless the user gives a dispersivity
  bool gives_surface = false;  // to the wall reactions

  [[nodiscard]] bool needs_upscaling() const { return !std::holds_alternative<Upscaled>(pores); }
};

/// How wall reactions act in a mesh; see also Material::specific_surface.
struct RockSettings {
  std::vector<GroupField> minerals;  // by Mechanism::minerals: its share of the bulk volume
  // These give a value over its first one, from the porosity, the first porosity, the solid and the
  // first solid, in the slots of species.
  Expression permeability_law;
  Expression surface_law;
};

struct MeshSettings {
  /// As given, without holes. A box is one cell, to be divided at `spacing`.
  std::shared_ptr<const Mesh> mesh;
  std::optional<Point> spacing;
  std::string spacing_origin;

  int order = 1;
  Stabilization stabilization = Stabilization::automatic;
  double theta = 0.5;
  int substeps = 1;
  int damped_steps = 2;
  Solver solver = Solver::automatic;
  Material material;
  GroupField thickness;  // in plan view; or empty
  /// By group: what is wrong with its properties, unless a hole removes all its cells.
  std::map<int, InputError> group_errors;

  std::optional<MediumSource> medium;
  std::optional<RockSettings> rock;
};

enum class Collision : std::uint8_t { trt, bgk };
enum class Precision : std::uint8_t { double_precision, single_precision };
/// What the unknown populations on a face are nearest to: their mirror images, the weights, or
/// their opposites.
enum class BoundaryScheme : std::uint8_t { mirror, weights, bounce_back };

struct LatticeSettings {
  PoreSpace pores;
  StencilName stencil = StencilName::d1q3;
  Collision collision = Collision::trt;
  Stabilization stabilization = Stabilization::automatic;  // or none
  Precision precision = Precision::double_precision;
  BoundaryScheme boundary_scheme = BoundaryScheme::mirror;
  std::optional<int> substeps;
  std::optional<Expression> bulk_density;
};

struct SubdomainSettings : Named {
  std::variant<MeshSettings, LatticeSettings> method;

  [[nodiscard]] const MeshSettings* mesh() const { return std::get_if<MeshSettings>(&method); }
  [[nodiscard]] const LatticeSettings* lattice() const {
    return std::get_if<LatticeSettings>(&method);
  }
};

/// Whether meshes solve while lattices run, at the price of more iterations. By default they do
/// where the lattices have a device to themselves.
enum class Schedule : std::uint8_t { automatic, serial, concurrent };

/// Which lattices meet their meshes by the Robin exchange. By default those whose overlap would
/// hold solid.
enum class Windows : std::uint8_t { automatic, none, all };

struct CouplingSettings {
  Exchange exchange = Exchange::flux;  // in overlaps
  Windows windows = Windows::automatic;
  std::string exchange_origin;
  std::optional<double> step;  // of the Robin exchange, at most
  double robin_tolerance = 0.02;
  double tolerance = 1e-8;
  std::optional<int> max_iterations;
  std::optional<int> iterations;
  bool accelerate = true;
  Schedule schedule = Schedule::automatic;
  std::optional<double> overlap;  // of a lattice with the mesh round it
  std::string overlap_origin;
};

struct Probe : Named {
  Point at;
};

/// Measured values, to be drawn over a column of the history.
struct Observation {
  std::string column;
  std::vector<double> times;
  std::vector<double> values;
};

struct OutputSettings {
  double every = 0;  // time between frames
  bool fields = true;
  std::vector<Probe> probes;
  std::vector<Observation> observed;
};

enum class TimeMode : std::uint8_t { transient, steady, quasi_steady };

/// Its components are the problem's first species, with water the last of them.
struct PhreeqcSettings {
  /// What a cell starts from, in PhreeqcRM's order.
  static constexpr std::array blocks{"solution",  "equilibrium_phases", "exchange", "surface",
                                     "gas_phase", "solid_solutions",    "kinetics"};

  std::string origin;
  std::string database;  // paths
  std::string input_file;
  std::string input;  // its text
  std::size_t components = 0;
  std::array<std::optional<Expression>, blocks.size()> initial;
  std::function<std::vector<double>(int number, const std::string& origin)> solution;
};

/// Written beside the species, as fields and at probes.
struct DerivedField {
  std::string name;
  std::optional<Expression> formula;  // in the species; otherwise see SubdomainState::derived
};

struct Problem {
  std::string title;
  int dimension = 0;
  /// Of a plan view, where it is uniform. All is solved for a unit of it, and reported for all.
  double thickness = 1;
  TimeMode mode = TimeMode::transient;
  double end = 0;
  long steps = 0;  // with those that `landings` add
  /// A jump of a series that splits a step in two.
  struct Landing {
    long steps;  // up to it
    double time;
  };
  std::vector<Landing> landings;
  /// The user's, where it divides the end, so that a later end keeps it.
  std::optional<double> exact_step;

  std::vector<Species> species;
  Mechanism mechanism;
  bool is_molar = false;  // its chemistry takes concentrations as mol/m³
  std::optional<PhreeqcSettings> phreeqc;
  std::vector<DerivedField> derived;
  std::array<Expression, 3> velocity;  // zero if the flow is solved
  std::optional<FlowProblem> flow;     // if it is
  std::vector<SubdomainSettings> subdomains;
  /// The sides of the bounding box first, by their numbers; then meshes' named boundaries, recharge
  /// and wells.
  std::vector<Boundary> boundaries;
  CouplingSettings coupling;
  OutputSettings output;
  /// The series and fields that expressions point into.
  std::vector<std::shared_ptr<const std::vector<double>>> tables;
  /// What the user should know about how the input was taken.
  std::vector<std::string> notes;
  std::vector<std::pair<std::string, std::string>> inputs;  // each file that it names, and where
  std::string text;  // of the case, with what the command line changed
  /// What each key that bears on the results came to; see RunState::fingerprint.
  std::map<std::string, std::string> fingerprint;
  std::string cache;  // the folder that keeps upscaled media, or empty
  static constexpr int latest_format = 5;
  int format = latest_format;  // of its checkpoints

  /// For a run that goes on from a checkpoint, and so keeps that format and its schemes. Up to 2 a
  /// lattice solves the pores' flow, a medium has no dispersion, and the history has fewer columns.
  /// Up to 3 walls move once a step, a closing pore keeps no solute, and a mesh has no walls. Up to
  /// 4 a lattice's default substep has a Courant number of 0.1 in any flow.
  void keep_format(int earlier);
  /// No limiter, no Robin exchange, and data taken at nodes and steps alone.
  [[nodiscard]] bool keeps_format_1() const { return format == 1; }

  /// Of a step that no jump splits.
  [[nodiscard]] double step() const {
    return exact_step.value_or(end / static_cast<double>(steps - std::ssize(landings)));
  }
  /// Splits the steps in which one of these times falls.
  void land_on(std::vector<double> jumps);
  /// The length of step number `count`, from 0, over that of a whole one.
  [[nodiscard]] double step_share(long count) const;
  /// The time after a number of coupling steps, which need not be whole.
  [[nodiscard]] double time(double step_count) const;
  /// Whether the subdomains take up a new step or a new flow between some steps.
  [[nodiscard]] bool changes_between_steps() const {
    return !landings.empty() || (flow && !flow->time_terms().empty());
  }
  [[nodiscard]] bool is_transient() const { return mode == TimeMode::transient; }
  [[nodiscard]] bool moves_walls() const {
    return mode != TimeMode::steady && mechanism.moves_walls();
  }
  /// Whether a step is taken again, shorter, if walls move too far in it.
  [[nodiscard]] bool limits_wall_movement() const { return moves_walls() && format > 3; }
  [[nodiscard]] bool has_heads() const { return flow && flow->has_heads; }
  /// The times at which set-up looks at a field.
  [[nodiscard]] std::vector<double> sample_times(bool varies_in_time) const {
    std::vector<double> times{0};
    // Multiples of the golden ratio cannot all fall on the zeros of a periodic signal.
    for (int k = 1; k <= 24 && varies_in_time; ++k)
      times.push_back(end * std::fmod(k * std::numbers::phi, 1));
    if (varies_in_time) times.push_back(end);
    return times;
  }
  [[nodiscard]] Point velocity_at(const Point& x, double t) const {
    return {velocity[0](x, t), velocity[1](x, t), velocity[2](x, t)};
  }
  [[nodiscard]] bool has_flow() const {
    return flow || !std::ranges::all_of(velocity, &Expression::is_zero);
  }
  [[nodiscard]] bool flow_varies_in_time() const {
    return std::ranges::any_of(velocity, &Expression::varies_in_time);
  }
  [[nodiscard]] bool coefficients_vary_in_time(std::size_t of_species) const {
    return flow_varies_in_time() || species[of_species].diffusivity.varies_in_time();
  }
  [[nodiscard]] bool has_lattice() const {
    return std::ranges::any_of(subdomains, [](const SubdomainSettings& settings) {
      return settings.lattice() != nullptr;
    });
  }
  [[nodiscard]] bool has_single_precision() const {
    return std::ranges::any_of(subdomains, [](const SubdomainSettings& settings) {
      return settings.lattice() != nullptr &&
             settings.lattice()->precision == Precision::single_precision;
    });
  }

  [[nodiscard]] BoundaryKinds boundary_kinds() const;
  [[nodiscard]] bool reacts(std::size_t of_species) const {
    return std::ranges::count(mechanism.species(), of_species) > 0;
  }
  /// Whether the invariants of the reactions move as inert species do.
  [[nodiscard]] bool reactants_move_alike() const;
  /// The first species whose sorption needs a bulk density, or null.
  [[nodiscard]] const Species* needs_density() const;
  /// The species that react are limited together, and each of the others alone.
  [[nodiscard]] std::vector<std::vector<std::size_t>> limiter_groups() const;
};

}  // namespace poreweave
