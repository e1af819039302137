#include "cpu/fem/assembly/semi_discrete.hpp"

namespace poreweave::fem {

std::vector<double> mean_over(const Stage& stage, const SampledField& field) {
  const std::vector<TimePoint> rule =
      time_quadrature(field.time_terms(), stage.first(), stage.last());
  if (!rule.empty()) return field.mean(rule);
  std::vector<double> values = field.at(stage.last());
  if (field.time_terms().empty() || stage.theta == 1) return values;
  const std::vector<double> before = field.at(stage.first());
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = before[k] + stage.theta * (values[k] - before[k]);
  return values;
}

SemiDiscreteSystem::SemiDiscreteSystem(const Space& space, const Medium& medium,
                                       const Domain& domain, std::span<const std::size_t> species,
                                       double t)
    : space_(space), medium_(medium), domain_(domain), species_(species.begin(), species.end()) {
  reassemble(t);
  const TransportProblem& problem = medium.problem;
  for (std::size_t supply = 0; supply < operators_.supplies.size(); ++supply) {
    const std::vector<Point>& points = operators_.supplies[supply].points;
    for (Eigen::Index column = 0; column < std::ssize(species) && !points.empty(); ++column) {
      const Expression& field = supply < problem.boundaries.size()
                                    ? problem.boundaries[supply].values[species[column]]
                                    : problem.species[species[column]].source;
      (void)field.checked(points, t, Range::any);
      if (!field.is_zero()) terms_.push_back({supply, column, SampledField(field, points)});
    }
  }
  rates_.at_unknowns.resize(space.size(), std::ssize(species));
  rates_.by_supply.resize(std::ssize(operators_.supplies), std::ssize(species));
}

void SemiDiscreteSystem::reassemble(double t) {
  assemble(space_, medium_, domain_, t, species_, operators_);
  rates_hold_ = false;
}

const SemiDiscreteSystem::Rates& SemiDiscreteSystem::supplied(const Stage& stage) {
  if (rates_hold_) return rates_;
  rates_hold_ = true;
  rates_.at_unknowns.setZero();
  rates_.by_supply.setZero();

  for (const auto& [supply, column, field] : terms_) {
    rates_hold_ = rates_hold_ && field.time_terms().empty();
    const std::vector<double> values = mean_over(stage, field);
    const Eigen::VectorXd rates = operators_.supplies[supply].spread *
                                  Eigen::VectorXd::Map(values.data(), std::ssize(values));
    rates_.at_unknowns.col(column) += rates;
    rates_.by_supply(static_cast<Eigen::Index>(supply), column) = rates.sum();
  }
  return rates_;
}

}  // namespace poreweave::fem
