#include "cpu/fem/assembly/element.hpp"

namespace poreweave::fem {
namespace {

/// The number of cell lengths that the flux crosses in a unit of time. `pace` is the flux in the
/// coordinates of the reference cell.
double cells_crossed(CellType type, const Point& pace) {
  if (type == CellType::prism)
    return std::hypot(cells_crossed(CellType::triangle, {pace[0], pace[1], 0}), pace[2]);
  if (!reference_cell(type).simplex) return norm(pace);
  return (std::abs(pace[0]) + std::abs(pace[1]) + std::abs(pace[2]) +
          std::abs(pace[0] + pace[1] + pace[2])) /
         2;
}

}  // namespace

void Element::find_diffusive_fluxes(std::size_t cell, const CellValues& at, double t,
                                    Fluxes& fluxes) {
  const int dimension = space_.mesh().dimension;
  transport_.clear();
  for (Eigen::Index k = 0; k < at.points(); ++k)
    transport_.push_back(medium_.transport(cell, at, k, t));
  for (int row = 0; row < dimension; ++row) {
    fluxes[row].setZero(at.values.rows(), at.points());
    for (Eigen::Index k = 0; k < at.points(); ++k) {
      for (int column = 0; column < dimension; ++column) {
        const double entry = transport_[k].tensor(row, column);
        if (entry != 0) fluxes[row].col(k) += entry * at.gradients[column].col(k);
      }
    }
  }
}

double Element::upwind_time(std::size_t cell, Eigen::Index point) {
  // Cells a time. A slower flow counts as none, which keeps the square of its speed from underflow.
  constexpr double at_rest = 1e-100;
  // Below this, coth Pe - 1 / Pe loses digits by cancellation, and Pe / 3 takes its place.
  constexpr double small_peclet = 1e-3;
  const Transport& here = transport_[point];
  const auto& rows = at_.inverse_jacobians[point];
  const Point pace{dot(rows[0], here.flux), dot(rows[1], here.flux), dot(rows[2], here.flux)};
  const double crossings = cells_crossed(space_.mesh().cells[cell].type, pace);
  if (crossings < at_rest) return 0;
  const double full = 1 / (2 * space_.order() * crossings);
  const double speed_squared = dot(here.flux, here.flux);
  const double peclet =
      full * speed_squared / dot(normalised(here.flux), here.times(normalised(here.flux)));
  greatest_peclet = std::max(greatest_peclet, 2 * peclet);
  switch (medium_.settings.stabilization) {
    case Stabilization::none: return 0;
    case Stabilization::automatic: return full * std::max(0.0, 1 - 1 / peclet);
    case Stabilization::supg: break;
  }
  return full * (peclet < small_peclet ? peclet / 3 : 1 / std::tanh(peclet) - 1 / peclet);
}

/// Adds SUPG's term to the stiffness. In its residual, div(D ∇u) is the divergence of the diffusive
/// flux's interpolant in the cell.
void Element::stabilize(std::size_t cell, double t) {
  at_nodes_.evaluate(cell, space_.inner_nodes(cell));
  find_diffusive_fluxes(cell, at_nodes_, t, fluxes_);

  Eigen::MatrixXd residual = advected_;
  for (int axis = 0; axis < space_.mesh().dimension; ++axis) {
    residual.noalias() -= fluxes_[axis] * at_.gradients[axis];
  }
  // Relative to the cell's diagonal. The truncation error of a central difference goes as its
  // square.
  constexpr double difference_step = 1e-4;
  const double step = difference_step * norm(space_.mesh().bounds(cell).size());
  for (Eigen::Index k = 0; k < at_.points(); ++k) {
    residual.col(k) += medium_.divergence(at_.x[k], t, step) * at_.values.col(k);
  }
  weighted_.noalias() = advected_ * upwind_.cwiseProduct(at_.weights).asDiagonal();
  stiffness.noalias() += weighted_ * residual.transpose();
}

// Darcy's flux is free of divergence only weakly, so the symmetric part S of the advection matrix
// can feed growth. Replacing it by its row sums keeps all row and column sums, and those cancel
// between the cells round a node.
void Element::make_skew_symmetric() {
  weighted_.noalias() = advected_ * at_.weights.asDiagonal() * at_.values.transpose();
  const Eigen::MatrixXd symmetric = -0.5 * (weighted_ + weighted_.transpose());
  stiffness -= symmetric;
  stiffness.diagonal() += symmetric.rowwise().sum();
}

void Element::integrate_volumes(std::size_t cell, double t) {
  source = at_.values;
  for (Eigen::Index k = 0; k < at_.points(); ++k) {
    (void)medium_.transport(cell, at_, k, t);
    source.col(k) *= at_.weights[k] * medium_.porosity(cell, at_.x[k]);
  }
  mass = source.rowwise().sum().asDiagonal();
  stiffness.resize(0, 0);
}

void Element::integrate(const CellRule& rule, double t) {
  const int dimension = space_.mesh().dimension;
  at_.evaluate(rule);
  if (medium_.problem.flow && !medium_.subdomain.flow) return integrate_volumes(rule.cell, t);
  find_diffusive_fluxes(rule.cell, at_, t, fluxes_);
  // A given velocity would run into the far side of what a window hides.
  for (std::size_t k = 0; k < rule.hidden_points && !medium_.subdomain.flow; ++k)
    transport_[k].flux = {};
  advected_.setZero(at_.values.rows(), at_.points());
  source.resizeLike(advected_);
  upwind_.resize(at_.points());
  // SUPG is stable only within an inverse estimate, which slivers break, as do high orders in a
  // rough flow. The limiter alone serves there.
  const bool rough_and_high = medium_.is_bounded() && medium_.subdomain.flow && space_.order() > 1;
  const bool upwinds = medium_.upwinds && !rule.is_cut && !rough_and_high;
  for (Eigen::Index k = 0; k < at_.points(); ++k) {
    for (int axis = 0; axis < dimension; ++axis) {
      advected_.col(k) += transport_[k].flux[axis] * at_.gradients[axis].col(k);
      fluxes_[axis].col(k) -= transport_[k].flux[axis] * at_.values.col(k);
    }
    upwind_[k] = (upwinds ? 1 : 0) * upwind_time(rule.cell, k);
    source.col(k) = at_.weights[k] * medium_.porosity(rule.cell, at_.x[k]) *
                    (at_.values.col(k) + upwind_[k] * advected_.col(k));
  }
  mass.noalias() = source * at_.values.transpose();
  stiffness.setZero(mass.rows(), mass.cols());
  for (int axis = 0; axis < dimension; ++axis) {
    weighted_.noalias() = at_.gradients[axis] * at_.weights.asDiagonal();
    stiffness.noalias() += weighted_ * fluxes_[axis].transpose();
  }
  if (medium_.subdomain.flow && medium_.is_bounded()) make_skew_symmetric();
  if (upwind_.maxCoeff() > 0) stabilize(rule.cell, t);
}

}  // namespace poreweave::fem
