#include "coupling/schwarz/interface_unknowns.hpp"

#include <map>

namespace poreweave {

using enum InterfaceUnknown::Kind;

InterfaceUnknowns::InterfaceUnknowns(const Interfaces& interfaces, const Mappings& mappings,
                                     const SolveOrder& order, std::span<const Outlet> outlets)
    : values_(interfaces.size()), totals_(interfaces.size()), awaited_(interfaces.size()) {
  for (std::size_t subdomain = 0; subdomain < interfaces.size(); ++subdomain) {
    const std::vector<FluxPoint>& points = interfaces[subdomain]->coupling_mesh().flux_points;
    for (std::size_t k = 0; k < outlets.size(); ++k) {
      if (outlets[k].subdomain == subdomain)
        unknowns_.push_back({penalty, subdomain, k, points[outlets[k].flux_point].at});
    }
    end_block();
  }
  for (const std::size_t subdomain : order)
    add(subdomain, interfaces[subdomain]->coupling_mesh(), mappings, order);
}

std::vector<std::size_t> InterfaceUnknowns::match(const InterfaceUnknowns& earlier) const {
  using Key = std::tuple<InterfaceUnknown::Kind, std::size_t, std::array<double, 3>>;
  const auto key = [](const InterfaceUnknown& it) { return Key(it.kind, it.subdomain, it.at); };
  std::multimap<Key, std::size_t> unmatched;  // several links may cross at one point
  for (std::size_t k = 0; k < earlier.size(); ++k) unmatched.emplace(key(earlier[k]), k);
  std::vector<std::size_t> matches(size(), none);
  for (std::size_t k = 0; k < size(); ++k) {
    const auto [first, last] = unmatched.equal_range(key(unknowns_[k]));
    if (first != last) matches[k] = unmatched.extract(first).mapped();
  }
  return matches;
}

void InterfaceUnknowns::add(std::size_t subdomain, const CouplingMesh& mesh,
                            const Mappings& mappings, const SolveOrder& order) {
  std::vector<double> needed(values_.size());  // by donor
  for (std::size_t k = 0; k < mesh.dirichlet_points.size(); ++k) {
    const std::size_t donor = mappings.samples[mappings.values[subdomain][k]].subdomain;
    const bool known = order.precedes(donor, subdomain);
    needed[donor] += known ? 1 : 0;
    values_[subdomain].push_back(known ? none : size());
    if (!known) unknowns_.push_back({value, subdomain, k, mesh.dirichlet_points[k].at});
  }
  end_block();

  std::vector<bool> guessed(mesh.flux_points.size());
  for (const auto& [donor, receiver, matrix] : mappings.conservative) {
    if (receiver == subdomain && order.precedes(donor, receiver)) ++needed[donor];
    if (donor != subdomain || order.precedes(donor, receiver)) continue;
    has_amounts_ = true;
    for (const std::size_t k : matrix.items()) guessed[k] = true;
  }
  for (std::size_t k = 0; k < guessed.size(); ++k) {
    totals_[subdomain].push_back(guessed[k] ? size() : none);
    if (!guessed[k]) continue;
    for (const auto kind : {total, first_moment})
      unknowns_.push_back({kind, subdomain, k, mesh.flux_points[k].at});
  }
  end_block();

  ranks::sum_in_place(needed);
  for (const std::size_t donor : order) {
    if (needed[donor] > 0) awaited_[subdomain].push_back(donor);
  }
}

}  // namespace poreweave
