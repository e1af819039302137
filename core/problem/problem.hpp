// What the user asked for, in the user's units. It is constant once read: see core/run/ for what a
// run makes and changes.
#pragma once

#include <map>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "core/problem/boundary.hpp"
#include "core/problem/coupling_settings.hpp"
#include "core/problem/lattice_settings.hpp"
#include "core/problem/mesh_settings.hpp"
#include "core/problem/output_settings.hpp"
#include "core/problem/phreeqc_settings.hpp"
#include "core/problem/species.hpp"
#include "core/reactions/mechanism.hpp"

namespace poreweave {

struct SubdomainSettings : Named {
  std::variant<MeshSettings, LatticeSettings> method;

  [[nodiscard]] const MeshSettings* mesh() const { return std::get_if<MeshSettings>(&method); }
  [[nodiscard]] const LatticeSettings* lattice() const {
    return std::get_if<LatticeSettings>(&method);
  }
};

enum class TimeMode : std::uint8_t { transient, steady, quasi_steady };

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
