#include "core/problem.hpp"

namespace poreweave {

void Problem::keep_format(int earlier) {
  format = earlier;
  if (format > 2) return;
  if (flow) flow->equations = FlowEquations::navier_stokes;
  for (SubdomainSettings& settings : subdomains) {
    auto* mesh = std::get_if<MeshSettings>(&settings.method);
    if (mesh != nullptr && mesh->medium) mesh->medium->disperses = false;
  }
}

BoundaryKinds Problem::boundary_kinds() const {
  BoundaryKinds kinds{{}, coupling.exchange, !flow && has_flow() && !keeps_format_1()};
  for (const Boundary& boundary : boundaries) {
    const BoundaryKind kind = boundary.type == BoundaryType::wall       ? BoundaryKind::closed
                              : boundary.type == BoundaryType::value    ? BoundaryKind::dirichlet
                              : boundary.type == BoundaryType::periodic ? BoundaryKind::periodic
                                                                        : BoundaryKind::flux;
    kinds.outer.push_back({boundary, kind, boundary.declared});
  }
  return kinds;
}

std::vector<std::vector<std::size_t>> Problem::limiter_groups() const {
  std::vector<std::vector<std::size_t>> groups;
  if (!mechanism.species().empty()) groups.push_back(mechanism.species());
  for (std::size_t s = 0; s < species.size(); ++s) {
    if (std::ranges::count(mechanism.species(), s) == 0) groups.push_back({s});
  }
  return groups;
}

}  // namespace poreweave
