#include "core/reactions/invariants.hpp"

#include <Eigen/LU>

#include "core/assert.hpp"

namespace poreweave {

std::vector<Component> invariants(const Mechanism& mechanism) {
  const Network& network = mechanism.network();
  PW_ASSERT(network.has_fast());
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

}  // namespace poreweave
