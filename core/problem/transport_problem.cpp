#include "core/problem/transport_problem.hpp"

namespace poreweave {

BoundaryKinds TransportProblem::boundary_kinds(Exchange exchange) const {
  BoundaryKinds kinds{{}, exchange, !flow && has_flow()};
  for (const Boundary& boundary : boundaries) {
    const BoundaryKind kind = boundary.type == BoundaryType::wall       ? BoundaryKind::closed
                              : boundary.type == BoundaryType::value    ? BoundaryKind::dirichlet
                              : boundary.type == BoundaryType::periodic ? BoundaryKind::periodic
                                                                        : BoundaryKind::flux;
    kinds.outer.push_back({boundary, kind, boundary.declared});
  }
  return kinds;
}

bool TransportProblem::reactants_move_alike() const {
  return std::ranges::all_of(mechanism.species(), [&](std::size_t s) {
    return species[s].is_plain() &&
           species[s].diffusivity == species[mechanism.species()[0]].diffusivity;
  });
}

const Species* TransportProblem::needs_density() const {
  const auto found = std::ranges::find_if(
      species, [](const Species& each) { return each.sorption && each.sorption->needs_density; });
  return found != species.end() ? &*found : nullptr;
}

std::vector<std::vector<std::size_t>> TransportProblem::limiter_groups() const {
  std::vector<std::vector<std::size_t>> groups;
  if (!mechanism.species().empty()) groups.push_back(mechanism.species());
  std::vector<std::size_t> in_phreeqc;
  for (std::size_t s = 0; s < species.size(); ++s) {
    if (species[s].reacts_in_phreeqc) in_phreeqc.push_back(s);
  }
  if (!in_phreeqc.empty()) groups.push_back(std::move(in_phreeqc));
  for (std::size_t s = 0; s < species.size(); ++s) {
    if (!reacts(s) && !species[s].reacts_in_phreeqc) groups.push_back({s});
  }
  return groups;
}

}  // namespace poreweave
