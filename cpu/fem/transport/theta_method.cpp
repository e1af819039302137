#include "cpu/fem/transport/theta_method.hpp"

#include <utility>

#include "core/assert.hpp"
#include "core/tolerances.hpp"

namespace poreweave::fem {
namespace {

auto as_vector(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

void assign(std::vector<double>& to, const Eigen::VectorXd& from) {
  to.assign(from.begin(), from.end());
}

/// Newton's method has a new matrix for each solve, which would seldom repay its factorisation.
SolverChoice solver_for(const Medium& medium) {
  const SolverChoice& given = medium.subdomain.transport_solver;
  const bool is_free = medium.isotherm != nullptr && medium.settings.solver == Solver::automatic;
  return is_free && !given.iterative ? SolverChoice{true, 100, true} : given;
}

/// The amounts that leave a part of the mesh in a stage: see Tally::outward.
Eigen::MatrixXd outward(SemiDiscreteSystem& part, const Stage& stage, double length,
                        const Eigen::MatrixXd& mean) {
  Eigen::MatrixXd rates = -part.supplied(stage).by_supply;
  rates.topRows(rates.rows() - 1) += part.operators().outflow * mean;
  return length * rates;
}

}  // namespace

ThetaMethod::ThetaMethod(const Space& space, const BoundaryFaces& boundary_faces,
                         const FluxInterface& flux_interface, const Medium& medium,
                         std::vector<std::size_t> species)
    : space_(space),
      boundary_faces_(boundary_faces),
      flux_interface_(flux_interface),
      medium_(medium),
      species_(std::move(species)),
      keeps_factors_(!medium.varies_in_time() && !medium.problem.changes_between_steps()),
      substep_(medium.substep()),
      assembled_at_(medium.settings.theta * substep_),
      whole_(space, medium_, boundary_faces.whole, species_, assembled_at_),
      interface_rates_(flux_interface.rates(medium.at_time(assembled_at_))),
      interface_stiffness_(space.size(), space.size()),
      solver_(!medium.problem.has_flow() && medium.storage == nullptr ? MatrixKind::symmetric_step
                                                                      : MatrixKind::step,
              solver_for(medium), space.size(), boundary_faces.fixed),
      low_order_(medium.problem.has_flow() ? MatrixKind::step : MatrixKind::symmetric_step,
                 medium.subdomain.limiter_solver, space.size(), boundary_faces.fixed),
      last_stages_(species_.size()) {
  if (!boundary_faces.covered.cells.empty())
    covered_.emplace(space, medium_, boundary_faces.covered, species_, assembled_at_);
  find_owned_volumes();
}

void ThetaMethod::find_owned_volumes() {
  owned_volumes_ = volumes_ = fluid_volumes(whole_.operators());
  owned_shares_.setOnes(space_.size());
  if (!covered_) return;
  owned_volumes_ -= fluid_volumes(covered_->operators());
  owned_shares_ -= covered_->operators().mass.diagonal().cwiseQuotient(operators().mass.diagonal());
  owned_shares_ = (owned_shares_.array() > rounding_margin).select(owned_shares_.cwiseMin(1), 0);
}

void ThetaMethod::set_interface_terms(const RobinTerms& robin, const Sparse& balancing) {
  PW_ASSERT(robin.drain.empty() || std::ssize(robin.drain) == space_.size());
  PW_ASSERT(balancing.rows() == space_.size() && balancing.cols() == space_.size());
  drain_ = as_vector(robin.drain);
  capacity_ = as_vector(robin.capacity);
  interface_stiffness_ = balancing;
  if (has_robin_term()) interface_stiffness_ += Sparse(drain_.asDiagonal());
  system_is_current_ = false;
}

void ThetaMethod::reassemble() {
  whole_.reassemble(assembled_at_);
  if (covered_) covered_->reassemble(assembled_at_);
  interface_rates_ = flux_interface_.rates(medium_.at_time(assembled_at_));
  system_is_current_ = false;
}

void ThetaMethod::update() {
  substep_ = medium_.substep();
  assembled_at_ = medium_.settings.theta * substep_;  // as in a resumed run
  reassemble();
  find_owned_volumes();
}

void ThetaMethod::update_matrices(double t) {
  if (medium_.varies_in_time() && t != assembled_at_) {
    assembled_at_ = t;
    reassemble();
  }
  if (std::exchange(system_is_current_, true)) return;
  low_order_is_current_ = false;
  graph_.reset();
  Sparse system = operators().stiffness;
  add_to(system, interface_stiffness_);
  system *= medium_.settings.theta * substep_;
  if (has_robin_term()) add_to(system, Sparse(capacity_.asDiagonal()));
  if (medium_.isotherm != nullptr) return implicit_.swap(system);
  add_to(system, operators().mass);
  const Sparse pick = selection(boundary_faces_.fixed, space_.size());
  fixed_rows_ = pick * system;
  fixed_columns_ = system * Sparse(pick.transpose());
  solver_.set_matrix(system, keeps_factors());
}

// Repair cannot take back the solute that Crank-Nicolson's ringing lets out through a boundary. So
// a stage that overshoots far is also tried by implicit Euler, which is kept if it halves the
// overshoot.
ThetaMethod::Solution ThetaMethod::solve_sorbing(double theta, const Bounds& bounds,
                                                 const Eigen::MatrixXd& before,
                                                 const Eigen::MatrixXd& right_side,
                                                 const Eigen::MatrixXd& fixed_change) {
  const auto attempt = [&](const Sparse& implicit, double taken) -> Solution {
    const auto [stored, change, after] =
        SorbingStage{*medium_.isotherm, operators().mass, implicit, boundary_faces_.fixed}.solve(
            before, right_side, fixed_change, solver_);
    const Eigen::VectorXd defect = right_side - operators().mass * stored - implicit * change;
    return {stored, change, after, defect(boundary_faces_.fixed), taken};
  };
  const auto excess = [&](const Solution& found) {
    return std::max(-bounds.excess(found.after.minCoeff()), bounds.excess(found.after.maxCoeff()));
  };
  // The overshoot that is left to repair: this share of the solution's range, plus so many times
  // the bounds' tolerance, which serves where the field is nearly uniform.
  constexpr double allowed_ringing = 0.1;
  constexpr double allowed_tolerances = 1e3;
  Solution first = attempt(implicit_, theta);
  if (!medium_.is_bounded() || theta == 1 ||
      excess(first) <= allowed_ringing * (first.after.maxCoeff() - first.after.minCoeff()) +
                           allowed_tolerances * bounds.tolerance)
    return first;
  Sparse implicit = implicit_;
  for (const Sparse* term : {&operators().stiffness, &std::as_const(interface_stiffness_)})
    add_to(implicit, *term, (1 - theta) * substep_);
  Solution second = attempt(implicit, 1);
  return excess(second) < excess(first) / 2 ? second : first;
}

ThetaMethod::Solution ThetaMethod::solve(double theta, const Eigen::MatrixXd& before,
                                         const Eigen::MatrixXd& right_side,
                                         const Eigen::MatrixXd& fixed_change) {
  const std::vector<int>& fixed = boundary_faces_.fixed;
  Eigen::MatrixXd change = solver_.solve(right_side - fixed_columns_ * fixed_change);
  change(fixed, Eigen::all) = fixed_change;
  return {change, change, before + change, right_side(fixed, Eigen::all) - fixed_rows_ * change,
          theta};
}

const NodeGraph& ThetaMethod::graph() {
  if (!graph_) graph_ = node_graph(operators(), interface_stiffness_, boundary_faces_.fixed);
  return *graph_;
}

Eigen::VectorXd ThetaMethod::capacities() {
  // Of the lumped volume. In a smaller owned volume, a small amount would be a large change.
  constexpr double least_owned = 0.1;
  Eigen::VectorXd all =
      (owned_volumes_.array() < least_owned * graph().volumes.array()).select(0, owned_volumes_);
  all(boundary_faces_.fixed).setZero();
  return all;
}

LowOrderScheme& ThetaMethod::low_order() {
  if (!std::exchange(low_order_is_current_, true))
    low_order_.assemble(graph(), operators(), interface_stiffness_, substep_, keeps_factors());
  return low_order_;
}

Eigen::VectorXd ThetaMethod::count_as_outflow(std::size_t species, const Eigen::VectorXd& outflow,
                                              Eigen::VectorXd lost) {
  const Eigen::Index boundaries = std::ssize(medium_.problem.boundaries);
  auto outward = tally_.outward.col(column_of(species)).head(boundaries);
  const Eigen::VectorXd rates = operators().outflow.transpose() * Eigen::VectorXd::Ones(boundaries);
  const Eigen::VectorXd amounts = owned_shares_.cwiseProduct(outflow);
  outward += operators().outflow * (rates.array() != 0).select(amounts.cwiseQuotient(rates), 0);
  lost -= amounts;
  for (Eigen::Index boundary = 0; boundary < boundaries; ++boundary) {
    for (const int unknown : boundary_faces_.fixed_on(boundary))
      outward[boundary] += std::exchange(lost[unknown], 0);
  }
  return lost;
}

void ThetaMethod::add_interface_loads(double fraction, std::span<const StepInput> inputs,
                                      Eigen::MatrixXd& rates) const {
  const double per_time = 1 / medium_.clock().step();
  for (Eigen::Index column = 0; column < std::ssize(species_); ++column) {
    const StepInput& input = inputs[species_[column]];
    if (!input.loads.total.empty()) {
      rates.col(column) += per_time * (as_vector(input.loads.total) +
                                       (2 * fraction - 1) * as_vector(input.loads.first_moment));
    }
    if (has_robin_term())
      rates.col(column) +=
          as_vector(input.robin_rates) + per_time * as_vector(input.robin_foreseen);
    if (!input.penalty.empty())
      rates.col(column) += per_time * (flux_interface_.values() * as_vector(input.penalty));
  }
}

void ThetaMethod::begin_step() {
  tally_ = {Eigen::MatrixXd::Zero(std::ssize(medium_.problem.boundaries) + 1, std::ssize(species_)),
            Eigen::MatrixXd::Zero(interface_rates_.rows(), std::ssize(species_)),
            Eigen::MatrixXd::Zero(drain_.size(), std::ssize(species_)),
            Eigen::MatrixXd::Zero(drain_.size(), std::ssize(species_))};
  interface_rates_before_.resize(0, 0);
}

void ThetaMethod::solve_stage(const Stage& stage, std::span<const StepInput> inputs,
                              const Eigen::MatrixXd& fixed, const Eigen::MatrixXd& reacting,
                              const Eigen::MatrixXd& exchanging, Eigen::MatrixXd& state,
                              Eigen::MatrixXd& remainders) {
  PW_ASSERT(tally_.outward.cols() == std::ssize(species_));  // begin_step has been called
  PW_ASSERT(state.rows() == space_.size() && remainders.rows() == space_.size());
  const TransportProblem& problem = medium_.problem;
  const double length = stage.length;
  update_matrices(std::lerp(stage.from, stage.to, stage.theta));
  const Eigen::MatrixXd before = state(Eigen::all, species_);
  if (interface_rates_before_.cols() == 0) interface_rates_before_ = interface_rates_ * before;

  Eigen::MatrixXd right_side = whole_.supplied(stage).at_unknowns;
  add_interface_loads(stage.middle, inputs, right_side);
  right_side += remainders(Eigen::all, species_) / length;
  remainders(Eigen::all, species_).setZero();
  for (Eigen::Index k = 0; k < before.cols(); ++k) last_stages_[k].loads = right_side.col(k);
  add_product(right_side, operators().stiffness, before, -1);
  if (interface_stiffness_.nonZeros() > 0)
    add_product(right_side, interface_stiffness_, before, -1);
  const Eigen::MatrixXd reacted =
      reacting.size() > 0 ? Eigen::MatrixXd(reacting(Eigen::all, species_)) : Eigen::MatrixXd();
  if (reacted.size() > 0) add_product(right_side, operators().mass, reacted);
  const Eigen::MatrixXd exchanged =
      exchanging.size() > 0 ? Eigen::MatrixXd(exchanging(Eigen::all, species_)) : Eigen::MatrixXd();
  if (exchanged.size() > 0) add_product(right_side, operators().mass, exchanged);
  for (Eigen::Index k = 0; k < exchanged.cols(); ++k)
    last_stages_[k].loads += volumes_.cwiseProduct(exchanged.col(k));
  right_side *= length;
  const Eigen::MatrixXd fixed_change =
      fixed(Eigen::all, species_) - before(boundary_faces_.fixed, Eigen::all);
  auto [totals_change, change, after, fixed_defect, theta] =
      medium_.isotherm != nullptr
          ? solve_sorbing(stage.theta, inputs[species_[0]].bounds, before, right_side, fixed_change)
          : solve(stage.theta, before, right_side, fixed_change);

  // What leaves the owned part at each unknown, other than by the terms of its equation.
  const Eigen::MatrixXd mean = before + theta * change;
  Eigen::MatrixXd defect = Eigen::MatrixXd::Zero(before.rows(), before.cols());
  defect(boundary_faces_.fixed, Eigen::all) = fixed_defect;
  tally_.outward += outward(whole_, stage, length, mean);
  if (covered_) {
    const Operators& part = covered_->operators();
    const Eigen::MatrixXd point_flux = length * (interface_rates_ * mean);
    defect += part.mass * totals_change - flux_interface_.values() * point_flux +
              length * (part.stiffness * mean - covered_->supplied(stage).at_unknowns);
    if (reacted.size() > 0) defect.noalias() -= length * (part.mass * reacted);
    if (exchanged.size() > 0) defect.noalias() -= length * (part.mass * exchanged);
    tally_.released += point_flux + flux_interface_.shares() * defect;
    tally_.outward -= outward(*covered_, stage, length, mean);
  }
  for (Eigen::Index boundary = 0; boundary < std::ssize(problem.boundaries); ++boundary) {
    for (const int unknown : boundary_faces_.fixed_on(boundary))
      tally_.outward.row(boundary) += defect.row(unknown);
  }
  state(Eigen::all, species_) = after;
  if (has_robin_term()) {
    const Eigen::MatrixXd stored = capacity_.asDiagonal() * change;
    tally_.means += length / medium_.clock().step() * mean;
    tally_.taken += stored + length * (drain_.asDiagonal() * mean);
    for (Eigen::Index k = 0; k < before.cols(); ++k)
      last_stages_[k].loads -= stored.col(k) / length;
  }
  if (reacted.size() > 0) change -= length * reacted;
  for (Eigen::Index k = 0; k < before.cols(); ++k) {
    last_stages_[k].before = before.col(k);
    last_stages_[k].mean = mean.col(k);
    last_stages_[k].transported = change.col(k);
  }
}

void ThetaMethod::end_step(const Eigen::MatrixXd& state, std::span<const StepInput> inputs,
                           Eigen::MatrixXd& remainders, std::span<StepOutput> outputs) const {
  const double step = medium_.clock().step();
  const Eigen::Index boundaries = std::ssize(medium_.problem.boundaries);
  const Eigen::MatrixXd after = state(Eigen::all, species_);
  const Eigen::MatrixXd first_moment =
      step / 2 * (interface_rates_ * after - interface_rates_before_);
  for (Eigen::Index column = 0; column < std::ssize(species_); ++column) {
    StepOutput& output = outputs[species_[column]];
    assign(output.released.total, tally_.released.col(column));
    assign(output.released.first_moment, first_moment.col(column));
    assign(output.outward, tally_.outward.col(column).head(boundaries));
    output.produced = -tally_.outward(boundaries, column);
    if (!has_robin_term()) continue;
    assign(output.robin_taken, tally_.taken.col(column));
    assign(output.robin_means, tally_.means.col(column));

    remainders.col(static_cast<Eigen::Index>(species_[column])) +=
        tally_.taken.col(column) - as_vector(inputs[species_[column]].robin_foreseen);
  }
}

}  // namespace poreweave::fem
