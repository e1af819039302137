// A network in the tables of a smaller size.
#pragma once

#include <iterator>

#include "core/reactions/network.hpp"

namespace poreweave {

/// The kind of rate law that a Fixed size has room for. The other kind is left out.
enum class LawKind : std::uint8_t { kinetic, wall };

inline const RateLaws& laws_of(const Network& network, LawKind kind) {
  return kind == LawKind::wall ? network.wall : network.kinetic;
}

template <class Size>
bool fits(const Network& network, LawKind kind) {
  const int instant = network.instant.count;
  const int equilibria = network.equilibria.count;
  if constexpr (Size::is_fixed) {
    return network.species <= Size::species &&
           laws_of(network, kind).count <= Size::LawCount::value &&
           instant == Size::InstantCount::value && equilibria == Size::EquilibriumCount::value;
  }
  return network.species <= Size::species && std::max({instant, equilibria, network.kinetic.count,
                                                       network.wall.count}) <= Size::reactions;
}

/// Copies a network into tables of that Size, which it must fit; see `fits`.
template <class Size>
NetworkOf<Size> resized(const Network& from, LawKind kind) {
  const auto copy = [](const auto& all, auto& first) { std::copy_n(all, std::size(first), first); };
  const auto copy_rows = [&](const Stoichiometry& rows, auto& to) {
    if constexpr (!Size::is_fixed) to.count = rows.count;
    for (int r = 0; r < Size::reactions; ++r) copy(rows.coefficients[r], to.coefficients[r]);
  };
  const auto copy_laws = [&](const RateLaws& laws, RateLawsOf<Size>& to) {
    copy_rows(laws, to);
    copy(laws.first_instruction, to.first_instruction);
    copy(laws.monomials, to.monomials);
    to.interpreted = laws.interpreted;
    to.changed_species = laws.changed_species;
    to.read_species = laws.read_species;
    to.jacobian_species = laws.jacobian_species;
    to.guarded = laws.guarded;
    to.stopping_species = laws.stopping_species;
  };
  NetworkOf<Size> to;
  if constexpr (!Size::is_fixed) to.species = from.species;
  copy_rows(from.instant, to.instant);
  copy_rows(from.equilibria, to.equilibria);
  if (!Size::is_fixed || kind == LawKind::kinetic) copy_laws(from.kinetic, to.kinetic);
  if (!Size::is_fixed || kind == LawKind::wall) copy_laws(from.wall, to.wall);
  copy(from.log_constants, to.log_constants);
  copy(from.inverse_constants, to.inverse_constants);
  copy(from.molar_volumes, to.molar_volumes);
  copy(from.minerals, to.minerals);
  copy(from.charges, to.charges);
  to.has_polynomial_equilibria = from.has_polynomial_equilibria;
  to.equilibrium_species = from.equilibrium_species;
  to.shared_species = from.shared_species;
  to.dissolved_species = from.dissolved_species;
  to.has_minerals = from.has_minerals;
  to.uses_place = from.uses_place;
  to.uses_time = from.uses_time;
  to.has_activities = from.has_activities;
  return to;
}

}  // namespace poreweave
