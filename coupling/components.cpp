#include "coupling/components.hpp"

#include <Eigen/LU>

namespace poreweave {
namespace {

bool invariants_determine_all(const Problem& problem) {
  const Network& network = problem.mechanism.network();
  return network.kinetic.count == 0 && network.wall.count == 0 && network.instant.count <= 1 &&
         problem.reactants_move_alike();
}

std::vector<Component> invariants(const Mechanism& mechanism) {
  const Network& network = mechanism.network();
  Eigen::MatrixXd rows(network.instant.count + network.equilibria.count, network.species);
  for (int r = 0; r < rows.rows(); ++r) {
    const int equilibrium = r - network.instant.count;
    rows.row(r) =
        Eigen::RowVectorXd::Map(equilibrium < 0 ? network.instant.coefficients[r]
                                                : network.equilibria.coefficients[equilibrium],
                                network.species);
  }
  const Eigen::FullPivLU<Eigen::MatrixXd> factors(rows);
  const Eigen::MatrixXd kernel = factors.kernel();
  std::vector<Component> found;
  for (Eigen::Index k = 0; k < factors.dimensionOfKernel(); ++k) {
    const int own = factors.permutationQ().indices()[factors.rank() + k];  // in no other invariant
    Component& component = found.emplace_back(Component{mechanism.species()[own], {}});
    for (int s = 0; s < network.species; ++s) {
      if (kernel(s, k) != 0)
        component.terms.emplace_back(mechanism.species()[s], kernel(s, k) / kernel(own, k));
    }
  }
  return found;
}

}  // namespace

std::vector<std::vector<Component>> component_groups(const Problem& problem) {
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
