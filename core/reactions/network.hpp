// A problem's reactions as flat tables, for either processor.
#pragma once

#include <cstdint>

#include "core/expression/program.hpp"

namespace poreweave {

inline constexpr int max_reacting_species = 24;
inline constexpr int max_reactions = 16;  // of each kind

/// A rate law's inputs are x, y, z, t and then the species.
inline constexpr int time_slot = 3;
inline constexpr int first_species_slot = 4;

/// Coefficients are negative for what is used up. Species are numbered among those that react.
struct Stoichiometry {
  int count = 0;
  double coefficients[max_reactions][max_reacting_species] = {};
};

struct RateLaws : Stoichiometry {
  int first_instruction[max_reactions + 1] = {};
  // A bit for each species.
  std::uint32_t changed_species = 0;
  std::uint32_t read_species = 0;
  std::uint32_t jacobian_species = 0;  // that they change, and that can change a rate
  /// A bit for each law that is no polynomial, or does not vanish with its reactants.
  std::uint32_t guarded = 0;
  std::uint32_t stopping_species = 0;  // that those laws change
};

struct Network {
  int species = 0;
  Stoichiometry instant;
  Stoichiometry equilibria;  // independent of each other
  double log_constants[max_reactions] = {};
  /// Whether all their coefficients are small whole numbers, and a double holds each 1/K.
  bool has_polynomial_equilibria = true;
  double inverse_constants[max_reactions] = {};
  // A bit for each species.
  std::uint32_t equilibrium_species = 0;
  std::uint32_t shared_species = 0;  // in more than one
  RateLaws kinetic;
  RateLaws wall;
  double molar_volumes[max_reactions] = {};  // by wall reaction
  int minerals[max_reactions] = {};          // likewise: see Mechanism::minerals; -1 for any solid
  bool has_minerals = false;
  bool uses_place = false;
  bool uses_time = false;
  // With Davies' activities.
  bool has_activities = false;
  std::uint32_t dissolved_species = 0;  // a bit each; the others are ideal
  double charges[max_reacting_species] = {};

  PW_CELL bool has_fast() const { return instant.count + equilibria.count > 0; }
  /// A bit for each wall reaction that does not act on that mineral.
  PW_CELL std::uint32_t inactive_on(int mineral) const {
    std::uint32_t inactive = 0;
    for (int r = 0; r < wall.count; ++r)
      inactive |= minerals[r] >= 0 && minerals[r] != mineral ? 1U << r : 0;
    return inactive;
  }
};

struct Chemistry {
  const Network* network = nullptr;
  const Instruction* code = nullptr;
};

}  // namespace poreweave
