#include "cpu/fem/semi_discrete.hpp"

namespace poreweave::fem {

SemiDiscreteSystem::SemiDiscreteSystem(const Space& space, const Medium& medium,
                                       const Domain& domain, std::span<const std::size_t> species,
                                       double t)
    : space_(space), medium_(medium), domain_(domain), species_(species.begin(), species.end()) {
  reassemble(t);
  const Problem& problem = medium.problem;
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
  operators_ = assemble(space_, medium_, domain_, t, species_);
  rates_hold_ = false;
}

const SemiDiscreteSystem::Rates& SemiDiscreteSystem::supplied(const Stage& stage) {
  if (rates_hold_) return rates_;
  rates_hold_ = true;
  rates_.at_unknowns.setZero();
  rates_.by_supply.setZero();

  for (const auto& [supply, column, field] : terms_) {
    const bool steady = field.time_terms().empty();
    rates_hold_ = rates_hold_ && steady;
    const std::vector<TimePoint> rule =
        medium_.problem.keeps_format_1
            ? std::vector<TimePoint>{}
            : time_quadrature(field.time_terms(), stage.first(), stage.last());
    std::vector<double> values = rule.empty() ? field.at(stage.last()) : field.mean(rule);
    if (!steady && rule.empty() && stage.theta < 1) {
      const std::vector<double> before = field.at(stage.first());
      for (std::size_t k = 0; k < values.size(); ++k) {
        values[k] = before[k] + stage.theta * (values[k] - before[k]);
      }
    }
    const Eigen::VectorXd rates = operators_.supplies[supply].spread *
                                  Eigen::VectorXd::Map(values.data(), std::ssize(values));
    rates_.at_unknowns.col(column) += rates;
    rates_.by_supply(static_cast<Eigen::Index>(supply), column) = rates.sum();
  }
  return rates_;
}

}  // namespace poreweave::fem
