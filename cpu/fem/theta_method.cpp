#include "cpu/fem/theta_method.hpp"

#include <utility>

namespace poreweave::fem {
namespace {

auto as_vector(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

void assign(std::vector<double>& to, const Eigen::VectorXd& from) {
  to.assign(from.begin(), from.end());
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
      substep_(medium.problem.step() / medium.settings.substeps),
      assembled_at_(medium.settings.theta * substep_),
      whole_(space, medium_, boundary_faces.whole, species_, assembled_at_),
      interface_rates_(flux_interface.rates(medium.at_time(assembled_at_))),
      factors_(!medium.problem.has_flow(), space.size(), boundary_faces.fixed) {
  if (!boundary_faces.covered.cells.empty())
    covered_.emplace(space, medium_, boundary_faces.covered, species_, assembled_at_);
  find_owned_volumes();
}

void ThetaMethod::find_owned_volumes() {
  owned_volumes_ = fluid_volumes(whole_.operators());
  if (covered_) owned_volumes_ -= fluid_volumes(covered_->operators());
}

void ThetaMethod::reassemble() {
  whole_.reassemble(assembled_at_);
  if (covered_) covered_->reassemble(assembled_at_);
  interface_rates_ = flux_interface_.rates(medium_.at_time(assembled_at_));
  system_is_current_ = false;
}

void ThetaMethod::update_flow() {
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
  const Sparse system =
      operators().mass + medium_.settings.theta * substep_ * operators().stiffness;
  medium_.varies_in_time() ? factors_.factorise(system) : factors_.update(system);
  SparseBuilder ones;
  for (Eigen::Index k = 0; k < std::ssize(boundary_faces_.fixed); ++k)
    ones.add(k, boundary_faces_.fixed[k], 1);
  const Sparse pick = ones.build(std::ssize(boundary_faces_.fixed), space_.size());
  fixed_rows_ = pick * system;
  fixed_columns_ = system * Sparse(pick.transpose());
}

void ThetaMethod::add_interface_loads(double fraction, std::span<const StepInput> inputs,
                                      Eigen::MatrixXd& rates) const {
  const double per_time = 1 / medium_.problem.step();
  for (Eigen::Index column = 0; column < std::ssize(species_); ++column) {
    const StepInput& input = inputs[species_[column]];
    if (!input.loads.total.empty()) {
      rates.col(column) += per_time * (as_vector(input.loads.total) +
                                       (2 * fraction - 1) * as_vector(input.loads.first_moment));
    }
    if (!input.penalty.empty())
      rates.col(column) += per_time * (flux_interface_.values() * as_vector(input.penalty));
  }
}

void ThetaMethod::begin_step() {
  tally_ = {Eigen::MatrixXd::Zero(std::ssize(medium_.problem.boundaries) + 1, std::ssize(species_)),
            Eigen::MatrixXd::Zero(interface_rates_.rows(), std::ssize(species_))};
  interface_rates_before_.resize(0, 0);
}

void ThetaMethod::solve_stage(const Stage& stage, std::span<const StepInput> inputs,
                              const Eigen::MatrixXd& fixed, const Eigen::MatrixXd& reacting,
                              Eigen::MatrixXd& state) {
  const Problem& problem = medium_.problem;
  const double length = stage.length;
  update_matrices(std::lerp(stage.from, stage.to, stage.theta));
  const Eigen::MatrixXd before = state(Eigen::all, species_);
  if (interface_rates_before_.cols() == 0) interface_rates_before_ = interface_rates_ * before;

  Eigen::MatrixXd right_side = whole_.supplied(stage).at_unknowns;
  add_interface_loads(stage.middle, inputs, right_side);
  right_side.noalias() -= operators().stiffness * before;
  const Eigen::MatrixXd reacted =
      reacting.size() > 0 ? Eigen::MatrixXd(reacting(Eigen::all, species_)) : Eigen::MatrixXd();
  if (reacted.size() > 0) right_side.noalias() += operators().mass * reacted;
  right_side *= length;
  const Eigen::MatrixXd fixed_change =
      fixed(Eigen::all, species_) - before(boundary_faces_.fixed, Eigen::all);
  Eigen::MatrixXd change = factors_.solve(right_side - fixed_columns_ * fixed_change);
  change(boundary_faces_.fixed, Eigen::all) = fixed_change;

  // What leaves the owned part at each unknown, other than by the terms of its equation.
  const Eigen::MatrixXd mean = before + stage.theta * change;
  Eigen::MatrixXd defect = Eigen::MatrixXd::Zero(before.rows(), before.cols());
  defect(boundary_faces_.fixed, Eigen::all) =
      right_side(boundary_faces_.fixed, Eigen::all) - fixed_rows_ * change;
  tally_.outward += outward(whole_, stage, length, mean);
  if (covered_) {
    const Operators& part = covered_->operators();
    const Eigen::MatrixXd point_flux = length * (interface_rates_ * mean);
    defect += part.mass * change - flux_interface_.values() * point_flux +
              length * (part.stiffness * mean - covered_->supplied(stage).at_unknowns);
    if (reacted.size() > 0) defect.noalias() -= length * (part.mass * reacted);
    tally_.released += point_flux + flux_interface_.shares() * defect;
    tally_.outward -= outward(*covered_, stage, length, mean);
  }
  for (Eigen::Index boundary = 0; boundary < std::ssize(problem.boundaries); ++boundary) {
    for (const int unknown : boundary_faces_.fixed_on(boundary))
      tally_.outward.row(boundary) += defect.row(unknown);
  }
  state(Eigen::all, species_) += change;
}

void ThetaMethod::end_step(const Eigen::MatrixXd& state, std::span<StepOutput> outputs) const {
  const Eigen::Index boundaries = std::ssize(medium_.problem.boundaries);
  const Eigen::MatrixXd after = state(Eigen::all, species_);
  const Eigen::MatrixXd first_moment =
      medium_.problem.step() / 2 * (interface_rates_ * after - interface_rates_before_);
  for (Eigen::Index column = 0; column < std::ssize(species_); ++column) {
    StepOutput& output = outputs[species_[column]];
    assign(output.released.total, tally_.released.col(column));
    assign(output.released.first_moment, first_moment.col(column));
    assign(output.outward, tally_.outward.col(column).head(boundaries));
    output.produced = -tally_.outward(boundaries, column);
  }
}

}  // namespace poreweave::fem
