#include "cpu/fem/assembly/initial_values.hpp"

namespace poreweave::fem {

Eigen::VectorXd initial_values(const Medium& medium, const Domain& domain, std::size_t species) {
  const Space& space = medium.space;
  const Expression& initial = medium.problem.species[species].initial;
  const std::vector<double> at_nodes = initial.checked(space.positions(), 0, Range::any);
  Eigen::ArrayXd values = Eigen::ArrayXd::Map(at_nodes.data(), space.size());
  if (species >= medium.subdomain.subcell.size()) return values;  // a species that Rock adds
  const Subdivisions* subdivisions = &medium.subdomain.subcell[species].initial;
  if (subdivisions->empty()) return values;

  // By unknown: integrals with its shape function N, and with |N|.
  Eigen::ArrayXd volumes = Eigen::ArrayXd::Zero(space.size());
  Eigen::ArrayXd weights = volumes;
  Eigen::ArrayXd changes = volumes;  // of the data less its nodal value, with |N|
  double missing = 0;                // the data's amount, less that of the nodal values
  Bounds range{values.minCoeff(), values.maxCoeff()};
  CellValues at(space);
  for (const CellRule& rule : domain.cells) {
    const std::span<const int> unknowns = space.unknowns(rule.cell);
    const auto evaluate = [&](const CellRule& chosen) {
      at.evaluate(chosen);
      for (Eigen::Index k = 0; k < at.points(); ++k)
        at.weights[k] *= medium.porosity(rule.cell, at.x[k]);
    };
    evaluate(rule);
    const Eigen::ArrayXd own_volumes = (at.values * at.weights).array();
    const Eigen::ArrayXd own_weights = (at.values.cwiseAbs() * at.weights).array();
    volumes(unknowns) += own_volumes;
    weights(unknowns) += own_weights;
    const std::optional<CellRule> fine = subdivided_rule(space, rule, {&subdivisions, 1});
    if (!fine) continue;
    evaluate(*fine);
    const std::vector<double> data = initial.checked(at.x, 0, Range::any);
    for (const double value : data) range.include(value);
    const Eigen::VectorXd amounts =
        at.weights.cwiseProduct(Eigen::VectorXd::Map(data.data(), at.points()));
    const Eigen::ArrayXd means =
        (at.values.cwiseAbs() * amounts).array() / (at.values.cwiseAbs() * at.weights).array();
    changes(unknowns) += own_weights * (means - values(unknowns));
    missing += amounts.sum() / at.weights.sum() * own_volumes.sum() -
               (own_volumes * values(unknowns)).sum();
  }
  changes /= weights;
  values += changes;
  missing -= (volumes * changes).sum();

  // Above order 1 the weights differ from the volumes, so some of the amount is still missing. The
  // changed values share it, each in proportion to its distance from the nearer end of the range.
  constexpr int most_rounds = 20;
  for (int round = 0; round < most_rounds; ++round) {
    const Eigen::ArrayXd room =
        (changes != 0 && volumes > 0)
            .select((values - range.low).min(range.high - values).max(0), 0);
    const double capacity = (room * volumes).sum();
    if (!(capacity > 0)) break;
    const double share = std::clamp(missing / capacity, -0.5, 1.0);
    values += share * room;
    missing -= share * capacity;
  }
  return values;
}

}  // namespace poreweave::fem
