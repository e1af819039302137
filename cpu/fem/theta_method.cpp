#include "cpu/fem/theta_method.hpp"

namespace poreweave::fem {
namespace {

auto as_vector(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

void assign(std::vector<double>& to, const Eigen::VectorXd& from) {
  to.assign(from.begin(), from.end());
}

/// The amounts that leave a part of the mesh in a stage: see Tally::outward.
Eigen::MatrixXd outward(Balance& part, const Stage& stage, double length,
                        const Eigen::MatrixXd& mean) {
  Eigen::MatrixXd rates = -part.supplied(stage).by_supply;
  rates.topRows(rates.rows() - 1) += part.operators().outflow * mean;
  return length * rates;
}

}  // namespace

ThetaMethod::ThetaMethod(const Space& space, const Outline& outline, const Seam& seam,
                         const Medium& medium, std::vector<std::size_t> species)
    : space_(space),
      outline_(outline),
      seam_(seam),
      medium_(medium),
      species_(std::move(species)),
      substep_(medium.problem.step() / medium.settings.substeps),
      assembled_at_(medium.settings.theta * substep_),
      whole_(space, medium_, outline.whole, species_, assembled_at_),
      seam_rates_(seam.rates(medium, assembled_at_)),
      factors_(!medium.problem.has_flow(), space.size(), outline.fixed),
      owned_volumes_(fluid_volumes(whole_.operators())),
      state_(space.size(), std::ssize(species_)) {
  const Problem& problem = medium.problem;
  if (!outline.covered.cells.empty()) {
    covered_.emplace(space, medium_, outline.covered, species_, assembled_at_);
    owned_volumes_ -= fluid_volumes(covered_->operators());
  }
  for (Eigen::Index column = 0; column < state_.cols(); ++column) {
    const Expression& initial = problem.species[species_[column]].initial;
    state_.col(column) = as_vector(initial.checked(space.positions(), 0, Range::any));
  }
  for (std::size_t boundary = 0; boundary < problem.boundaries.size(); ++boundary) {
    std::vector<Point> points;
    for (const int unknown : outline.fixed_on(boundary))
      points.push_back(space.positions()[unknown]);
    auto& fields = boundary_values_.emplace_back();
    for (std::size_t column = 0; column < species_.size() && !points.empty(); ++column) {
      const Expression& value = problem.boundaries[boundary].values[species_[column]];
      (void)value.checked(points, substep_, Range::any);
      fields.emplace_back(value, points);
    }
  }
}

long ThetaMethod::damped_substeps() const {
  return medium_.settings.theta == 0.5 ? medium_.settings.damped_steps : 0;
}

bool ThetaMethod::responds_as_before(long step) const {
  const long substeps = medium_.settings.substeps;
  const auto damped_in = [&](long number) {
    return std::clamp(damped_substeps() - number * substeps, 0L, substeps);
  };
  return !medium_.varies_in_time() && damped_in(step) == damped_in(step - 1);
}

void ThetaMethod::update_matrices(double t) {
  if (medium_.varies_in_time() && t != assembled_at_) {
    assembled_at_ = t;
    whole_.reassemble(t);
    if (covered_) covered_->reassemble(t);
    seam_rates_ = seam_.rates(medium_, t);
  } else if (factors_.count() > 0) {
    return;
  }
  const Sparse system =
      operators().mass + medium_.settings.theta * substep_ * operators().stiffness;
  factors_.factorise(system);
  SparseBuilder ones;
  for (Eigen::Index k = 0; k < std::ssize(outline_.fixed); ++k) ones.add(k, outline_.fixed[k], 1);
  const Sparse pick = ones.build(std::ssize(outline_.fixed), space_.size());
  fixed_rows_ = pick * system;
  fixed_columns_ = system * Sparse(pick.transpose());
}

Eigen::MatrixXd ThetaMethod::fixed_values(double t, double fraction,
                                          std::span<const StepInput> inputs) const {
  Eigen::MatrixXd values(std::ssize(outline_.fixed), state_.cols());
  for (Eigen::Index column = 0; column < state_.cols(); ++column) {
    const StepInput& input = inputs[species_[column]];
    Eigen::Index next = std::ssize(input.value_end);
    values.col(column).head(next) =
        (1 - fraction) * as_vector(input.value_start) + fraction * as_vector(input.value_end);
    for (const auto& fields : boundary_values_) {
      if (fields.empty()) continue;
      for (const double value : fields[column].at(t)) values(next++, column) = value;
    }
  }
  return values;
}

void ThetaMethod::add_interface_rates(double fraction, std::span<const StepInput> inputs,
                                      Eigen::MatrixXd& rates) const {
  const double per_time = 1 / medium_.problem.step();
  for (Eigen::Index column = 0; column < state_.cols(); ++column) {
    const StepInput& input = inputs[species_[column]];
    if (!input.loads.total.empty()) {
      rates.col(column) += per_time * (as_vector(input.loads.total) +
                                       (2 * fraction - 1) * as_vector(input.loads.tilt));
    }
    if (!input.top_up.empty())
      rates.col(column) += per_time * (seam_.values() * as_vector(input.top_up));
  }
}

// Half a substep at θ = 1 has the matrix of a whole one at θ = ½, so damping needs no other.
void ThetaMethod::solve_stage(long step, double from, double to, double theta,
                              std::span<const StepInput> inputs, Tally& tally) {
  const Problem& problem = medium_.problem;
  const auto count = static_cast<double>(step);
  const Stage stage{problem.time(count + from), problem.time(count + to), theta};
  const double length = theta == medium_.settings.theta ? substep_ : substep_ / 2;
  update_matrices(std::lerp(stage.from, stage.to, theta));

  Eigen::MatrixXd drive = whole_.supplied(stage).at_unknowns;
  add_interface_rates((from + to) / 2, inputs, drive);
  drive.noalias() -= operators().stiffness * state_;
  drive *= length;
  const Eigen::MatrixXd fixed_change =
      fixed_values(stage.to, to, inputs) - state_(outline_.fixed, Eigen::all);
  Eigen::MatrixXd change = factors_.solve(drive - fixed_columns_ * fixed_change);
  change(outline_.fixed, Eigen::all) = fixed_change;

  // What leaves the owned part at each unknown, other than by the terms of its equation.
  const Eigen::MatrixXd mean = state_ + theta * change;
  Eigen::MatrixXd defect = Eigen::MatrixXd::Zero(state_.rows(), state_.cols());
  defect(outline_.fixed, Eigen::all) = drive(outline_.fixed, Eigen::all) - fixed_rows_ * change;
  tally.outward += outward(whole_, stage, length, mean);
  if (covered_) {
    const Operators& part = covered_->operators();
    const Eigen::MatrixXd crossing = length * (seam_rates_ * mean);
    defect += part.mass * change - seam_.values() * crossing +
              length * (part.stiffness * mean - covered_->supplied(stage).at_unknowns);
    tally.released += crossing + seam_.shares() * defect;
    tally.outward -= outward(*covered_, stage, length, mean);
  }
  for (Eigen::Index boundary = 0; boundary < std::ssize(problem.boundaries); ++boundary) {
    for (const int unknown : outline_.fixed_on(boundary))
      tally.outward.row(boundary) += defect.row(unknown);
  }
  state_ += change;
}

void ThetaMethod::advance(long step, std::span<const StepInput> inputs,
                          std::span<StepOutput> outputs) {
  const Eigen::Index boundaries = std::ssize(medium_.problem.boundaries);
  Tally tally{Eigen::MatrixXd::Zero(boundaries + 1, state_.cols()),
              Eigen::MatrixXd::Zero(seam_rates_.rows(), state_.cols())};
  const Eigen::MatrixXd rates_before = seam_rates_ * state_;
  const int substeps = medium_.settings.substeps;
  for (int substep = 0; substep < substeps; ++substep) {
    const auto after = [&](double part) { return (substep + part) / substeps; };
    if (step * substeps + substep < damped_substeps()) {
      solve_stage(step, after(0), after(0.5), 1, inputs, tally);
      solve_stage(step, after(0.5), after(1), 1, inputs, tally);
    } else {
      solve_stage(step, after(0), after(1), medium_.settings.theta, inputs, tally);
    }
  }
  const Eigen::MatrixXd tilt = medium_.problem.step() / 2 * (seam_rates_ * state_ - rates_before);
  for (Eigen::Index column = 0; column < state_.cols(); ++column) {
    StepOutput& output = outputs[species_[column]];
    assign(output.released.total, tally.released.col(column));
    assign(output.released.tilt, tilt.col(column));
    assign(output.outward, tally.outward.col(column).head(boundaries));
    output.produced = -tally.outward(boundaries, column);
  }
}

void ThetaMethod::report(std::span<const std::size_t> watched,
                         std::span<StepOutput> outputs) const {
  for (Eigen::Index column = 0; column < state_.cols(); ++column) {
    StepOutput& output = outputs[species_[column]];
    const auto values = state_.col(column);
    output.watched.clear();
    for (const std::size_t unknown : watched) {
      output.watched.push_back(values[static_cast<Eigen::Index>(unknown)]);
    }
    output.totals = {owned_volumes_.dot(values), owned_volumes_.cwiseAbs().dot(values.cwiseAbs()),
                     values.minCoeff(), values.maxCoeff()};
  }
}

}  // namespace poreweave::fem
