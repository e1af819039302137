// A problem's reactions as flat tables, for either processor.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/expression/program.hpp"

namespace poreweave {

inline constexpr int max_reacting_species = 24;
inline constexpr int max_reactions = 16;  // of each kind

/// The size of a network's tables. These have room for any network up to that size, whose counts
/// are known only at run time.
template <int Species, int Reactions>
struct UpTo {
  static constexpr bool is_fixed = false;
  static constexpr int species = Species;
  static constexpr int reactions = Reactions;
  static constexpr bool may_have_fast = true;  // instant reactions or equilibria
  using SpeciesCount = int;
  using LawCount = int;
  using InstantCount = int;
  using EquilibriumCount = int;
};

/// Here the counts are constants, so that loops unroll and a GPU keeps all arrays in registers.
/// Spare species and laws have no coefficients.
template <int Species, int Laws, int Instant = 0, int Equilibria = 0>
struct Fixed {
  static constexpr bool is_fixed = true;
  static constexpr int species = Species;
  static constexpr int reactions = std::max({Laws, Instant, Equilibria});
  static constexpr bool may_have_fast = Instant + Equilibria > 0;
  using SpeciesCount = std::integral_constant<int, Species>;
  using LawCount = std::integral_constant<int, Laws>;
  using InstantCount = std::integral_constant<int, Instant>;
  using EquilibriumCount = std::integral_constant<int, Equilibria>;
};

using AnySize = UpTo<max_reacting_species, max_reactions>;

/// Coefficients are negative for what is used up. Species are numbered among those that react.
template <class Size, class Count>
struct StoichiometryOf {
  Count count{};
  double coefficients[Size::reactions][Size::species] = {};
};

/// A law that is a constant times the first or second powers of some species.
struct Monomial {
  double factor = 0;
  std::uint32_t species = 0;  // a bit each
  std::uint32_t squared = 0;  // a bit for each of those species whose power is 2
};

template <class Size>
struct RateLawsOf : StoichiometryOf<Size, typename Size::LawCount> {
  int first_instruction[Size::reactions + 1] = {};
  Monomial monomials[Size::reactions] = {};
  std::uint32_t interpreted = 0;  // a bit for each law that is no monomial
  // A bit for each species.
  std::uint32_t changed_species = 0;
  std::uint32_t read_species = 0;
  std::uint32_t jacobian_species = 0;  // those that the laws change, and that can change a rate
  /// A bit for each law that is no polynomial, or does not vanish with its reactants.
  std::uint32_t guarded = 0;
  std::uint32_t stopping_species = 0;  // a bit for each species that a guarded law changes
};

template <class Size>
struct NetworkOf {
  typename Size::SpeciesCount species{};
  StoichiometryOf<Size, typename Size::InstantCount> instant;
  StoichiometryOf<Size, typename Size::EquilibriumCount> equilibria;  // independent of each other
  double log_constants[Size::reactions] = {};                         // ln K, by equilibrium
  /// Whether all the equilibria's coefficients are small whole numbers, and a double holds each
  /// 1/K.
  bool has_polynomial_equilibria = true;
  double inverse_constants[Size::reactions] = {};
  // A bit for each species.
  std::uint32_t equilibrium_species = 0;
  std::uint32_t shared_species = 0;  // those in more than one equilibrium
  RateLawsOf<Size> kinetic;
  RateLawsOf<Size> wall;
  double molar_volumes[Size::reactions] = {};  // by wall reaction
  /// By wall reaction: an index into Mechanism::minerals, or -1 for any solid.
  int minerals[Size::reactions] = {};
  bool has_minerals = false;
  bool uses_place = false;
  bool uses_time = false;
  // With Davies' activities.
  bool has_activities = false;
  std::uint32_t dissolved_species = 0;  // a bit each; the others are ideal
  double charges[Size::species] = {};

  PW_CELL bool has_fast() const { return instant.count + equilibria.count > 0; }
  /// A bit for each wall reaction that does not act on that mineral.
  PW_CELL std::uint32_t inactive_on(int mineral) const {
    std::uint32_t inactive = 0;
    for (int r = 0; r < wall.count; ++r)
      inactive |= minerals[r] >= 0 && minerals[r] != mineral ? 1U << r : 0;
    return inactive;
  }
};

template <class Size>
struct ChemistryOf {
  const NetworkOf<Size>* network = nullptr;
  const Instruction* code = nullptr;
};

using Stoichiometry = StoichiometryOf<AnySize, int>;
using RateLaws = RateLawsOf<AnySize>;
using Network = NetworkOf<AnySize>;
using Chemistry = ChemistryOf<AnySize>;

}  // namespace poreweave
