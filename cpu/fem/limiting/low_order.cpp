#include "cpu/fem/limiting/low_order.hpp"

#include "core/assert.hpp"

namespace poreweave::fem {
namespace {

/// The mass matrix's column sums. Its diagonal takes their place where they are not clearly
/// positive, as on quadratic simplices.
Eigen::VectorXd positive_lumped(const Operators& high) {
  // Relative to the diagonal entry. A smaller lumped mass is too near zero to divide by.
  constexpr double least_sum = 0.02;
  const Eigen::ArrayXd sums = fluid_volumes(high);
  const Eigen::ArrayXd diagonal = high.mass.diagonal().cwiseAbs();
  return (sums > least_sum * diagonal).select(sums, diagonal);
}

}  // namespace

NodeGraph node_graph(const Operators& high, const Sparse& interface_stiffness,
                     std::span<const int> fixed) {
  if (interface_stiffness.nonZeros() == 0) return {high.stiffness, positive_lumped(high), fixed};
  return {high.stiffness + interface_stiffness, positive_lumped(high), fixed};
}

// The rows are taken in order, so each row's entries below the diagonal are met in order too.
template <class Visit>
void LowOrderScheme::for_each_edge(const Visit& visit) const {
  const int* starts = stiffness_->outerIndexPtr();
  const double* mass = mass_->valuePtr();
  const double* stiffness = stiffness_->valuePtr();
  std::vector<int> below(starts, starts + stiffness_->rows());
  for (int i = 0, edge = 0; i < stiffness_->rows(); ++i) {
    for (int ij = below[i] + 1; ij < starts[i + 1]; ++ij) {
      const int j = stiffness_->innerIndexPtr()[ij];
      const int ji = below[j]++;
      visit(edge++, i, j, Entries{mass[ij], mass[ji], stiffness[ij], stiffness[ji], ij, ji});
    }
  }
}

void LowOrderScheme::assemble(const NodeGraph& graph, const Operators& high,
                              const Sparse& interface_stiffness, double substep,
                              bool near_the_last) {
  mass_ = &high.mass;
  stiffness_ = &high.stiffness;
  if (interface_stiffness.nonZeros() > 0 || high.mass.nonZeros() != high.stiffness.nonZeros()) {
    widened_[0] = high.stiffness + interface_stiffness;
    widened_[1] = high.mass + 0 * widened_[0];
    stiffness_ = widened_.data();
    mass_ = &widened_[1];
  }
  const Sparse& stiffness = *stiffness_;
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(stiffness.rows());
  substep_ = substep;
  graph_ = &graph;
  outflow_ = high.outflow.transpose() * Eigen::VectorXd::Ones(high.outflow.rows());
  const Eigen::VectorXd net_inflow = stiffness * ones;
  withdrawn_ = (-net_inflow).cwiseMax(0);
  row_sums_ = graph_->volumes + substep * (net_inflow + withdrawn_);

  Sparse matrix = stiffness;
  Eigen::VectorXd diagonal = row_sums_;
  for_each_edge([&](int /*edge*/, int i, int j, const Entries& entries) {
    diagonal[i] -= matrix.valuePtr()[entries.ij] =
        substep * (entries.stiffness_ij - entries.diffusion());
    diagonal[j] -= matrix.valuePtr()[entries.ji] =
        substep * (entries.stiffness_ji - entries.diffusion());
  });
  matrix.diagonal() = diagonal;
  fixed_columns_ = matrix * Sparse(selection(fixed_, diagonal.size()).transpose());
  solver_.set_matrix(matrix, near_the_last);
}

Eigen::VectorXd LowOrderScheme::load_changes(const HighOrderStage& stage) const {
  PW_ASSERT(graph_ != nullptr);
  PW_ASSERT(stage.before.size() == row_sums_.size());
  return (graph_->volumes.cwiseProduct(stage.before) +
          substep_ * (stage.loads + withdrawn_.cwiseProduct(stage.mean)))
             .cwiseQuotient(row_sums_) -
         stage.before;
}

// A stage of half a substep goes half the way to the whole substep's values, so that one matrix
// serves both.
AntidiffusiveFluxes LowOrderScheme::fluxes(const HighOrderStage& stage, double length,
                                           const Eigen::VectorXd& shares,
                                           const Eigen::VectorXd& target, const Bounds& bounds) {
  PW_ASSERT(shares.size() == row_sums_.size() && target.size() == row_sums_.size());
  Eigen::VectorXd implicit = solver_.solve(
      row_sums_.cwiseProduct(stage.before + shares.cwiseProduct(load_changes(stage))) -
          fixed_columns_ * target(fixed_).eval(),
      target);
  // An iterative solve may end slightly outside the bounds. What is clipped joins the loads' flux.
  if (solver_.iterates()) implicit = implicit.cwiseMax(bounds.low).cwiseMin(bounds.high);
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
  fluxes.edges.resize(std::ssize(graph_->edges));
  for_each_edge([&](int e, int i, int j, const Entries& edge) {
    fluxes.edges[e] = edge.mass_ji * change[i] - edge.mass_ij * change[j] +
                      length * (edge.stiffness_ij * lag[j] - edge.stiffness_ji * lag[i] +
                                edge.diffusion() * (implicit[i] - implicit[j]));
    fluxes.load[i] -= fluxes.edges[e];
    fluxes.load[j] += fluxes.edges[e];
  });
  return fluxes;
}

}  // namespace poreweave::fem
