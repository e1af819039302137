#include "core/run/subdomain_state.hpp"

#include "core/assert.hpp"

namespace poreweave {

MeshState& SubdomainStates::add(std::size_t place, MeshState state) {
  PW_ASSERT(!state.resolves_pores);
  insert(place, meshes_.emplace_back(std::move(state)));
  return meshes_.back();
}

LatticeState& SubdomainStates::add(std::size_t place, LatticeState state) {
  PW_ASSERT(state.resolves_pores);
  insert(place, lattices_.emplace_back(std::move(state)));
  return lattices_.back();
}

std::optional<std::size_t> SubdomainStates::number_of(const std::string& name) const {
  const auto found = std::ranges::find(all_, name, &SubdomainState::name);
  if (found == all_.end()) return std::nullopt;
  return found - all_.begin();
}

void SubdomainStates::insert(std::size_t place, SubdomainState& state) {
  PW_ASSERT(!number_of(state.name));
  const auto number = std::ranges::upper_bound(places_, place) - places_.begin();
  places_.insert(places_.begin() + number, place);
  all_.insert(all_.begin() + number, state);
}

}  // namespace poreweave
