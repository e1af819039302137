// What the user asked for, in the user's units. It is constant once read: see core/run/ for what a
// run makes and changes.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "core/problem/coupling_settings.hpp"
#include "core/problem/lattice_settings.hpp"
#include "core/problem/mesh_settings.hpp"
#include "core/problem/output_settings.hpp"
#include "core/problem/phreeqc_settings.hpp"
#include "core/problem/transport_problem.hpp"

namespace poreweave {

struct SubdomainSettings : Named {
  std::variant<MeshSettings, LatticeSettings> method;

  [[nodiscard]] const MeshSettings* mesh() const { return std::get_if<MeshSettings>(&method); }
  [[nodiscard]] const LatticeSettings* lattice() const {
    return std::get_if<LatticeSettings>(&method);
  }
};

/// The whole case. The solvers see only its TransportProblem, and their own settings.
struct Problem : TransportProblem {
  std::string title;
  /// The aquifer's thickness in a plan view, if it is uniform. The equations are solved per unit
  /// thickness, and amounts and rates are reported for the whole thickness.
  double thickness = 1;
  bool is_molar = false;  // its chemistry takes concentrations as mol/m³
  /// The given velocity was written with t, even if a steady run has fixed that. It then allows no
  /// windows, and a stored run's layout depends on this.
  bool velocity_names_time = false;
  std::optional<PhreeqcSettings> phreeqc;
  std::vector<DerivedField> derived;
  std::vector<SubdomainSettings> subdomains;
  CouplingSettings coupling;
  OutputSettings output;
  /// The series and fields that expressions point into.
  std::vector<std::shared_ptr<const std::vector<double>>> tables;
  /// What the user should know about how the input was taken.
  std::vector<std::string> notes;
  std::vector<std::pair<std::string, std::string>> inputs;  // each file that it names, and where
  std::string text;  // the case file, with what the command line changed
  /// The value of each key that bears on the results. See RunState::fingerprint.
  std::map<std::string, std::string> fingerprint;
  std::string cache;  // the folder that keeps upscaled media, or empty

  [[nodiscard]] bool has_heads() const { return flow && flow->has_heads; }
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
};

}  // namespace poreweave
