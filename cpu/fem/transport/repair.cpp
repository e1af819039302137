#include "cpu/fem/transport/repair.hpp"

#include <array>

namespace poreweave::fem {

// Each unknown has bounds of its own on its total, so the totals are scaled to common ones.
void repair(ThetaMethod& method, const NodalIsotherm* isotherm, const Bounds& bounds,
            Eigen::Ref<Eigen::VectorXd> values, Eigen::Ref<Eigen::VectorXd> withheld) {
  const auto total_of = [&](const Eigen::ArrayXd& u) -> Eigen::ArrayXd {
    return isotherm != nullptr ? u + isotherm->sorbed(u) : u;
  };
  const auto uniform = [&](double u) {
    return total_of(Eigen::ArrayXd::Constant(values.size(), u));
  };
  const bool has_low = std::isfinite(bounds.low);
  const bool has_high = std::isfinite(bounds.high);
  if (!bounds.limits() || bounds.low == bounds.high) return;
  const Eigen::ArrayXd origin = uniform(has_low ? bounds.low : bounds.high);
  Eigen::ArrayXd span = Eigen::ArrayXd::Ones(values.size());
  if (has_low && has_high) span = uniform(bounds.high) - origin;
  const Bounds common{has_low ? 0 : -HUGE_VAL,
                      !has_high ? HUGE_VAL
                      : has_low ? 1
                                : 0,
                      has_low && has_high ? bounds.tolerance / span.maxCoeff() : bounds.tolerance};
  const Eigen::ArrayXd scaled = (total_of(values) - origin) / span;
  if (!common.violated_by(scaled.minCoeff()) && !common.violated_by(scaled.maxCoeff()) &&
      withheld.isZero(0))
    return;

  const NodeGraph& graph = method.graph();
  std::array species{LimitedSpecies{common,
                                    scaled.max(common.low).min(common.high),
                                    {},
                                    graph.volumes,
                                    method.capacities().array() * span}};
  Eigen::VectorXd& repaired = species[0].values;
  for (Eigen::Index i = 0; i < values.size(); ++i) {
    if (graph.is_fixed[i] || !common.violated_by(scaled[i])) repaired[i] = scaled[i];
  }
  Eigen::MatrixXd amounts =
      withheld.array() + method.owned_volumes().array() * span * (scaled - repaired.array());
  deposit(graph, species, amounts);
  withheld = amounts;
  const Eigen::ArrayXd totals = origin + span * repaired.array();
  values = (repaired.array() == scaled)
               .select(values.array(), isotherm != nullptr ? isotherm->dissolved(totals) : totals);
}

}  // namespace poreweave::fem
