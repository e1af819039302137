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
  std::uint32_t jacobian_species =
      0;  // a bit for each species that they change, and that can change a rate
};

struct Network {
  int species = 0;
  Stoichiometry instant;
  Stoichiometry equilibria;  // independent of each other
  double log_constants[max_reactions] = {};
  RateLaws kinetic;
  RateLaws wall;
  double molar_volumes[max_reactions] = {};  // by wall reaction
  bool uses_place = false;

  PW_CELL bool has_fast() const { return instant.count + equilibria.count > 0; }
};

struct Chemistry {
  const Network* network = nullptr;
  const Instruction* code = nullptr;
};

}  // namespace poreweave
