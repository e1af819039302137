// Compiles a case's reactions into a network and the code of its rate laws.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/reactions/activities.hpp"
#include "core/reactions/network.hpp"

namespace poreweave {

struct Reaction {
  enum class Kind : std::uint8_t { instant, equilibrium, kinetic, wall };

  std::string origin;
  Kind kind = Kind::kinetic;
  std::vector<double> coefficients;  // by species of the problem; negative for what is used up
  Expression rate;                   // with the problem's species from first_species_slot on
  double constant = 0;               // K of an equilibrium, for concentrations in mol/m³
  double molar_volume = 0;           // of a wall reaction; 0 if the walls stay
  std::string mineral = {};          // the mineral that it acts on; empty for any solid

  /// Δn, the sum of the coefficients. An equilibrium constant is a concentration to this power.
  [[nodiscard]] double net_moles() const;
};

class Mechanism {
 public:
  Mechanism() = default;
  /// Throws InputError for too many reactions, and for equilibria that follow from others.
  Mechanism(std::vector<Reaction> reactions, Activities activities);

  [[nodiscard]] const std::vector<Reaction>& reactions() const { return reactions_; }
  [[nodiscard]] const Activities& activities() const { return activities_; }
  /// The names of the minerals that wall reactions act on.
  [[nodiscard]] const std::vector<std::string>& minerals() const { return minerals_; }

  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] const std::vector<Instruction>& code() const { return code_; }
  /// The problem's numbers of the species that react or change a rate.
  [[nodiscard]] const std::vector<std::size_t>& species() const { return species_; }
  [[nodiscard]] bool in_fluid() const { return network_.has_fast() || network_.kinetic.count > 0; }
  [[nodiscard]] bool on_walls() const { return network_.wall.count > 0; }
  [[nodiscard]] bool moves_walls() const;

 private:
  void choose_species();
  void add_row(const Reaction& reaction, Stoichiometry& to) const;
  void add_equilibrium(const Reaction& reaction, double log_constant);
  void add_laws(Reaction::Kind kind, RateLaws& laws);
  [[nodiscard]] int register_mineral(const std::string& mineral);

  std::vector<Reaction> reactions_;
  Activities activities_;
  std::vector<std::string> minerals_;
  Network network_;
  std::vector<Instruction> code_;
  std::vector<std::size_t> species_;
};

}  // namespace poreweave
