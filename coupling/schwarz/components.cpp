#include "coupling/schwarz/components.hpp"

namespace poreweave {
namespace {

bool invariants_determine_all(const TransportProblem& problem) {
  const Network& network = problem.mechanism.network();
  return network.kinetic.count == 0 && network.wall.count == 0 && network.instant.count <= 1 &&
         problem.reactants_move_alike();
}

}  // namespace

std::vector<std::vector<Component>> component_groups(const TransportProblem& problem) {
  const std::vector<std::size_t>& reacting = problem.mechanism.species();
  std::vector<std::vector<Component>> groups;
  if (!reacting.empty() && invariants_determine_all(problem)) {
    for (const Component& invariant : invariants(problem.mechanism)) groups.push_back({invariant});
  } else if (!reacting.empty()) {
    groups.emplace_back();
    for (const std::size_t s : reacting) groups[0].push_back({s, {{s, 1}}});
  }
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    if (std::ranges::count(reacting, s) == 0) groups.push_back({{s, {{s, 1}}}});
  }
  return groups;
}

}  // namespace poreweave
