#include "cpu/fem/low_order.hpp"

namespace poreweave::fem {
namespace {

/// Column sums, but a scaled diagonal where those are not positive, as on quadratic simplices.
Eigen::VectorXd positive_lumped(const Operators& high) {
  const Eigen::ArrayXd sums = fluid_volumes(high);
  const Eigen::ArrayXd diagonal = high.mass.diagonal().cwiseAbs();
  return (sums > 0.02 * diagonal).select(sums, diagonal);
}

}  // namespace

NodeGraph node_graph(const Operators& high, const Sparse& interface_stiffness,
                     std::span<const int> fixed) {
  return {high.stiffness + interface_stiffness, positive_lumped(high), fixed};
}

void LowOrderScheme::assemble(const NodeGraph& graph, const Operators& high,
                              const Sparse& interface_stiffness, double substep,
                              bool near_the_last) {
  const Sparse stiffness = high.stiffness + interface_stiffness;
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(stiffness.rows());
  substep_ = substep;
  graph_ = &graph;
  outflow_ = high.outflow.transpose() * Eigen::VectorXd::Ones(high.outflow.rows());
  const Eigen::VectorXd net_inflow = stiffness * ones;
  withdrawn_ = (-net_inflow).cwiseMax(0);
  row_sums_ = graph_->volumes + substep * (net_inflow + withdrawn_);

  SparseBuilder system;
  Eigen::VectorXd diagonal = row_sums_;
  entries_.clear();
  for (const auto& [i, j] : graph_->edges) {
    const Entries& edge =
        entries_.emplace_back(Entries{high.mass.coeff(i, j), high.mass.coeff(j, i),
                                      stiffness.coeff(i, j), stiffness.coeff(j, i)});
    const auto couple = [&](int row, int column, double entry) {
      system.add(row, column, substep * (entry - edge.diffusion()));
      diagonal[row] -= substep * (entry - edge.diffusion());
    };
    couple(i, j, edge.stiffness_ij);
    couple(j, i, edge.stiffness_ji);
  }
  for (Eigen::Index i = 0; i < diagonal.size(); ++i) system.add(i, i, diagonal[i]);
  const Sparse matrix = system.build(diagonal.size(), diagonal.size());
  near_the_last ? factors_.update(matrix) : factors_.factorise(matrix);
  fixed_columns_ = matrix * Sparse(selection(fixed_, diagonal.size()).transpose());
}

Eigen::VectorXd LowOrderScheme::load_changes(const HighOrderStage& stage) const {
  return (graph_->volumes.cwiseProduct(stage.before) +
          substep_ * (stage.loads + withdrawn_.cwiseProduct(stage.mean)))
             .cwiseQuotient(row_sums_) -
         stage.before;
}

// A stage of half a substep goes half the way to the whole substep's values, so that one matrix
// serves both.
AntidiffusiveFluxes LowOrderScheme::fluxes(const HighOrderStage& stage, double length,
                                           const Eigen::VectorXd& shares,
                                           const Eigen::VectorXd& target) {
  Eigen::VectorXd implicit = factors_.solve(
      row_sums_.cwiseProduct(stage.before + shares.cwiseProduct(load_changes(stage))) -
      fixed_columns_ * target(fixed_).eval());
  implicit(fixed_) = target(fixed_);
  const Eigen::VectorXd lag = implicit - stage.mean;
  const Eigen::VectorXd& change = stage.transported;

  AntidiffusiveFluxes fluxes;
  fluxes.outflow = length * outflow_.cwiseProduct(lag);
  fluxes.reaction = graph_->volumes.cwiseProduct(target - stage.before - change);
  // The loads' flux is the rest of the way from the low-order values.
  fluxes.load =
      graph_->volumes.cwiseProduct(change - length / substep_ * (implicit - stage.before)) -
      fluxes.outflow;
  fluxes.edges.resize(std::ssize(entries_));
  for (Eigen::Index e = 0; e < fluxes.edges.size(); ++e) {
    const auto [i, j] = graph_->edges[e];
    const Entries& edge = entries_[e];
    fluxes.edges[e] = edge.mass_ji * change[i] - edge.mass_ij * change[j] +
                      length * (edge.stiffness_ij * lag[j] - edge.stiffness_ji * lag[i] +
                                edge.diffusion() * (implicit[i] - implicit[j]));
    fluxes.load[i] -= fluxes.edges[e];
    fluxes.load[j] += fluxes.edges[e];
  }
  return fluxes;
}

}  // namespace poreweave::fem
