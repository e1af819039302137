// Compiles a case's reactions into a network and the code of its rate laws.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/reactions/network.hpp"

namespace poreweave {

struct Reaction {
  enum class Kind : std::uint8_t { instant, equilibrium, kinetic, wall };

  std::string origin;
  Kind kind = Kind::kinetic;
  std::vector<double> coefficients;  // by species of the problem; negative for what is used up
  Expression rate;                   // with those species in the slots from first_species_slot on
  double constant = 0;               // of an equilibrium
  double molar_volume = 0;           // of a wall reaction; 0 if the walls stay
};

class Mechanism {
 public:
  Mechanism() = default;
  /// Throws InputError for too many reactions, and for equilibria that follow from others.
  explicit Mechanism(std::span<const Reaction> reactions);

  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] const std::vector<Instruction>& code() const { return code_; }
  /// The problem's numbers of the species that react or change a rate.
  [[nodiscard]] const std::vector<std::size_t>& species() const { return species_; }
  [[nodiscard]] bool in_fluid() const { return network_.has_fast() || network_.kinetic.count > 0; }
  [[nodiscard]] bool on_walls() const { return network_.wall.count > 0; }
  [[nodiscard]] bool moves_walls() const;

 private:
  void choose_species(std::span<const Reaction> reactions);
  void add_row(const Reaction& reaction, Stoichiometry& to) const;
  void add_equilibrium(const Reaction& reaction, double log_constant);
  void add_laws(std::span<const Reaction> reactions, Reaction::Kind kind, RateLaws& laws);

  Network network_;
  std::vector<Instruction> code_;
  std::vector<std::size_t> species_;
};

}  // namespace poreweave
