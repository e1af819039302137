#include "cpu/fem/transport/flux_correction.hpp"

namespace poreweave::fem {
namespace {

/// The low-order scheme takes as much of each node's loads as keeps it within the bounds.
Eigen::VectorXd load_shares(std::span<const std::size_t> group,
                            std::span<ThetaMethod* const> methods, std::span<const Bounds> bounds) {
  Eigen::VectorXd shares = Eigen::VectorXd::Ones(methods[group[0]]->owned_volumes().size());
  for (const std::size_t s : group) {
    const HighOrderStage& stage = methods[s]->last_stage(s);
    const Eigen::VectorXd changes = methods[s]->low_order().load_changes(stage);
    for (Eigen::Index i = 0; i < shares.size(); ++i)
      shares[i] = std::min(shares[i], bounds[s].share(stage.before[i], changes[i]));
  }
  return shares;
}

/// By unknown: what the owned part has lost to the limiter, other than to its neighbours.
Eigen::VectorXd amounts_lost(const ThetaMethod& method, const NodeGraph& graph,
                             const Eigen::VectorXd& fall, const Eigen::VectorXd& cut_edges) {
  const Eigen::VectorXd& owned = method.owned_shares();
  Eigen::VectorXd lost = method.owned_volumes().cwiseProduct(fall);
  for (Eigen::Index e = 0; e < cut_edges.size(); ++e) {
    if (cut_edges[e] == 0) continue;
    const auto [i, j] = graph.edges[e];
    lost[i] -= std::min(owned[i], owned[j]) * cut_edges[e];
    lost[j] += std::min(owned[i], owned[j]) * cut_edges[e];
  }
  return lost;
}

}  // namespace

std::optional<Unreacted> correct_fluxes(std::span<const std::size_t> group,
                                        std::span<ThetaMethod* const> methods,
                                        std::span<const Bounds> bounds, double length,
                                        MeshFields& fields) {
  const auto column = [](Eigen::MatrixXd& matrix, std::size_t s) {
    return matrix.col(static_cast<Eigen::Index>(s));
  };
  if (std::ranges::none_of(group, [&](std::size_t s) {
        return bounds[s].violated_by(column(fields.values, s).minCoeff()) ||
               bounds[s].violated_by(column(fields.values, s).maxCoeff()) ||
               !column(fields.withheld, s).isZero(0);
      }))
    return {};

  const Eigen::VectorXd taken = load_shares(group, methods, bounds);
  std::vector<LimitedSpecies> limited;
  for (const std::size_t s : group) {
    const Eigen::VectorXd target = column(fields.values, s);
    limited.push_back({bounds[s], target,
                       methods[s]->low_order().fluxes(methods[s]->last_stage(s), length, taken,
                                                      target, bounds[s]),
                       methods[s]->graph().volumes, methods[s]->capacities()});
  }
  const NodeGraph& graph = methods[group[0]]->graph();
  const AntidiffusiveFluxes shares = limit_fluxes(graph, limited);
  const auto cut = [&](const LimitedSpecies& species, auto kind) -> Eigen::VectorXd {
    return (1 - (shares.*kind).array()) * (species.fluxes.*kind).array();
  };

  Eigen::MatrixXd unreacted(taken.size(), std::ssize(group));
  Eigen::MatrixXd lost(taken.size(), std::ssize(group));
  for (std::size_t k = 0; k < group.size(); ++k) {
    ThetaMethod& method = *methods[group[k]];
    column(unreacted, k) =
        cut(limited[k], &AntidiffusiveFluxes::reaction).cwiseQuotient(limited[k].volumes);
    const Eigen::VectorXd fall =
        column(fields.values, group[k]) - limited[k].values - column(unreacted, k);
    column(lost, k) = method.count_as_outflow(
        group[k], cut(limited[k], &AntidiffusiveFluxes::outflow),
        amounts_lost(method, graph, fall, cut(limited[k], &AntidiffusiveFluxes::edges)));
  }
  lost += fields.withheld(Eigen::all, group);
  deposit(graph, limited, lost);
  for (std::size_t k = 0; k < group.size(); ++k) {
    column(fields.values, group[k]) = limited[k].values;
    column(fields.withheld, group[k]) = column(lost, k);
  }
  return Unreacted{1 - shares.reaction.array(), unreacted};
}

}  // namespace poreweave::fem
