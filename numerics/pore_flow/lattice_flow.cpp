#include "numerics/pore_flow/lattice_flow.hpp"

#include <deque>
#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/parallel/status.hpp"
#include "core/trace.hpp"
#include "numerics/linalg/laplace_solver.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {
namespace {

/// TRT's Λ. This value puts a wall half-way between nodes, at any viscosity.
constexpr double magic_parameter = 3.0 / 16;
constexpr double greatest_lattice_speed = 0.1;  // cells a substep: well below the speed of sound

std::string error_text(double error) {
  return std::isfinite(error) ? fmt::format("about {:.2g}", error) : "not yet known";
}

/// Estimates the error as the sum of the changes still to come, if they shrink by a steady ratio.
class ErrorEstimate {
 public:
  double after(double change) {
    constexpr double greatest_ratio = 0.999;  // keeps the sum finite where changes do not shrink
    changes_.push_back(change);
    if (changes_.size() <= span + 1) return change == 0 && changes_.size() > 1 ? 0 : HUGE_VAL;
    changes_.pop_front();
    const double ratio = std::pow(changes_.back() / changes_.front(), 1.0 / span);
    const double recent = std::max(change, ratio * changes_[span - 1]);  // waves pass through zero
    return recent / (1 - (ratio < greatest_ratio ? ratio : greatest_ratio));
  }

 private:
  static constexpr std::size_t span = 3;
  std::deque<double> changes_;
};

}  // namespace

PoreFlow::PoreFlow(const FlowSetting& setting, const Engines& engines, FlowFields start)
    : setting_(setting),
      engines_(engines),
      plan_{setting.topology.with(flow_stencil(setting.topology.grid().dimension),
                                  open_sides(setting)),
            &setting.boundary_faces,
            {},
            open_sides(setting),
            {},
            2 * std::clamp(std::ranges::max(setting.topology.size()) / 4, 20, 500),
            {}} {
  Totals given;
  for (const FaceCondition& condition : setting.conditions) {
    if (condition.kind == FaceCondition::Kind::pressure)
      given = given + Totals::of(condition.pressure, 1);
  }
  given = ranks::sum(given);
  reference_is_free_ = given.min > given.max;
  if (reference_is_free_) {
    for (const double pressure : start.pressure) given = given + Totals::of(pressure, 1);
    given = ranks::sum(given);
  }
  for (std::size_t node = 0; node < start.velocity[0].size(); ++node) {
    Point velocity;
    for (int axis = 0; axis < setting.topology.grid().dimension; ++axis)
      velocity[axis] = start.velocity[axis][node];
    top_speed_ = std::max(top_speed_, norm(velocity));
  }
  top_speed_ = ranks::max(top_speed_);
  if (given.min <= given.max) reference_pressure_ = std::midpoint(given.min, given.max);
  if (!reference_is_free_ && !ranks::any(!start.pressure.empty()))
    start.pressure = first_pressure();
  build(setting.problem.lattice_viscosity.value_or(fastest_viscosity()), std::move(start));
}

// The steady flow does not depend on the lattice's viscosity, but the steps to it do. Too little
// leaves the widest pores ringing, and too much slows the pressure's way across the lattice.
double PoreFlow::fastest_viscosity() const {
  constexpr double least_viscosity = 0.02;  // in lattice units, for a relaxation time of 0.56
  const double radius = hydraulic_radius(setting_);
  return std::clamp(2 * radius * radius / std::ranges::max(setting_.topology.size()),
                    least_viscosity, 1.0);
}

// The first pressure solves Laplace's equation, as if all pores conducted alike. That is exact in
// the pores that lead nowhere.
std::vector<double> PoreFlow::first_pressure() const {
  // Relative to the given pressures. It is tight, so that the flow does not depend on the ranks.
  constexpr double tolerance = 1e-11;
  std::vector<double> diagonal(plan_.topology.nodes());
  std::vector<double> source(diagonal.size());
  double scale = 0;
  for (const FaceCondition& condition : setting_.conditions) {
    if (condition.kind != FaceCondition::Kind::pressure) continue;
    diagonal[condition.node] += 2 * condition.area;
    source[condition.node] += 2 * condition.area * (condition.pressure - reference_pressure_);
    scale = std::hypot(scale, condition.pressure - reference_pressure_);
  }
  std::vector<double> pressure(setting_.topology.halo().size());
  LaplaceSolver(pore_laplacian(setting_.topology, std::move(diagonal)), engines_.laplace)
      .solve(source, pressure, tolerance * ranks::norm(scale));
  for (double& value : pressure) value += reference_pressure_;
  return pressure;
}

void PoreFlow::build(double lattice_viscosity, FlowFields start) {
  engine_.reset();
  viscosity_ = lattice_viscosity;
  plan_.constants.even_rate = 1 / (0.5 + 3 * viscosity_);
  plan_.constants.odd_rate = 1 / (0.5 + magic_parameter / (3 * viscosity_));
  for (int axis = 0; axis < 3; ++axis)
    plan_.constants.force[axis] = setting_.body_force[axis] * spacing() / (3 * pressure_unit());
  plan_.faces.clear();
  for (const FaceCondition& condition : setting_.conditions) {
    const Point velocity = 1 / speed_unit() * condition.velocity;
    // The shear is ν u / slip_length on the side, which is half a cell from a voxel's centre. A
    // node on the side passes only the share 3 ν ω⁺ of what it loses to the fluid within.
    const double drag = setting_.topology.grid().voxels
                            ? viscosity_ / (0.5 + condition.slip_length)
                            : 1 / (3 * plan_.constants.even_rate * condition.slip_length);
    plan_.faces.push_back({{velocity[0], velocity[1], velocity[2]},
                           (condition.pressure - reference_pressure_) / pressure_unit(),
                           condition.conductance * pressure_unit() / speed_unit(),
                           condition.kind == FaceCondition::Kind::interface ? drag : 0});
  }
  plan_.start = [&](std::size_t node) {
    std::array<double, 4> moments{};
    for (int axis = 0; axis < 3; ++axis)
      moments[axis] = start.velocity[axis].empty() ? 0 : start.velocity[axis][node] / speed_unit();
    moments[3] =
        start.pressure.empty() ? 0 : (start.pressure[node] - reference_pressure_) / pressure_unit();
    return moments;
  };
  engine_ = engines_.flow(plan_);
  plan_.start = {};
}

// Stokes flow has no limit of speed, so it comes first and says how fast the flow is.
void PoreFlow::enable_inertia() {
  constexpr double least_viscosity = 0.002;  // keeps the relaxation time clear of its limit of 1/2
  has_inertia_ = true;
  const double viscosity = std::max(greatest_lattice_speed / cell_reynolds(), least_viscosity);
  if (viscosity < viscosity_) build(viscosity, fields());
}

void PoreFlow::send(std::span<const double> interface_pressures) {
  PW_ASSERT(interface_pressures.size() <= engine_->interface_densities().size());
  std::ranges::transform(
      interface_pressures, engine_->interface_densities().begin(),
      [&](double pressure) { return (pressure - reference_pressure_) / pressure_unit(); });
}

// Moves the level of the pressure to where the faces' flows balance. Between tight meshes the
// lattice would otherwise take very many steps to fill up to their pressure.
void PoreFlow::shift_reference_pressure() {
  const std::span<const double> inflows = engine_->interface_inflows();
  const std::size_t faces = ranks::sum(inflows.size());
  if (!reference_is_free_ || faces == 0) return;
  double surplus = 0;
  double conductance = 0;
  for (std::size_t k = 0; k < setting_.conditions.size(); ++k) {
    const FaceCondition& condition = setting_.conditions[k];
    surplus += condition.area * (k < inflows.size()
                                     ? inflows[k] * speed_unit()
                                     : -dot(condition.velocity, side_normal(condition.side)));
    conductance += condition.area * condition.conductance;
  }
  surplus = ranks::sum(surplus);
  conductance = ranks::sum(conductance);
  // Δp = surplus / conductance balances the faces' flows. It is damped by 1 + 100 G, where G is a
  // face's conductance in lattice units: with a large G, sound waves level the pressure first.
  const double relative = conductance * pressure_unit() / speed_unit() / static_cast<double>(faces);
  reference_pressure_ += surplus / conductance / (1 + 100 * relative);
}

/// The scale of the error in a blocked lattice, whose speeds tend to zero.
double PoreFlow::negligible_speed(std::span<const double> interface_pressures) const {
  constexpr double negligible_share = 1e-6;  // of (h²/μ) |grad p|, the speed in a pore of one cell
  const double mobility = spacing() * spacing() / setting_.problem.viscosity;
  const double length = norm(setting_.topology.grid().bounds.size());
  double speed = mobility * norm(setting_.body_force);
  for (std::size_t k = 0; k < setting_.conditions.size(); ++k) {
    const FaceCondition& condition = setting_.conditions[k];
    if (condition.kind == FaceCondition::Kind::pressure)
      speed =
          std::max(speed, mobility / length * std::abs(condition.pressure - reference_pressure_));
    if (k < interface_pressures.size())
      speed = std::max(speed, std::min(mobility / length, condition.conductance) *
                                  std::abs(interface_pressures[k] - reference_pressure_));
  }
  return negligible_share * ranks::max(speed);
}

void PoreFlow::relax(std::span<const double> interface_pressures, const SolverControls& controls) {
  // A smaller relative change of the speeds is rounding, and no longer shrinks by a steady ratio.
  constexpr double rounding_change = 1e-13;
  const TraceRange range("relax the flow");
  if (controls.inertia && !has_inertia_) enable_inertia();
  const auto nodes = static_cast<double>(ranks::sum(plan_.topology.nodes()));
  ErrorEstimate estimate;
  double error = HUGE_VAL;
  for (long taken = 0; !(error <= controls.tolerance);
       taken += plan_.round, steps_ += plan_.round) {
    if (taken >= setting_.problem.max_steps) fail(error, controls);
    send(interface_pressures);
    const Totals speeds = ranks::sum(engine_->run_round(controls.inertia));
    if (!std::isfinite(speeds.mass)) fail(speeds.mass, controls);
    if (!controls.inertia) top_speed_ = speeds.max * speed_unit();
    const double scale =
        speeds.absolute_mass + nodes * negligible_speed(interface_pressures) / speed_unit();
    const double change = speeds.mass > 0 ? speeds.mass / scale : 0;
    error = std::min(estimate.after(change), change < rounding_change ? change : HUGE_VAL);
    shift_reference_pressure();
    allow_collective_interruption();
    post_status(fmt::format("flow: step {}, error {}, going to {:.1e}", steps_ + plan_.round,
                            error_text(error), controls.tolerance));
  }
  post_status("");
}

void PoreFlow::fail(double error, const SolverControls& controls) const {
  constexpr double suspect_reynolds = 0.5;  // of a cell; above it the message names inertia
  const std::string fast = controls.inertia && cell_reynolds() > suspect_reynolds
                               ? fmt::format(
                                     "; without inertia its Reynolds number is {:.3g} a cell, so "
                                     "it may have no steady state, or need a finer spacing",
                                     cell_reynolds())
                               : "";
  if (std::isnan(error))
    throw RunError(fmt::format("the flow blew up after {} steps{}", steps_, fast));
  throw RunError(fmt::format(
      "the flow did not converge: after {} steps its error is {}, and the tolerance is {:g}{}",
      steps_, error_text(error), controls.tolerance, fast));
}

std::vector<double> PoreFlow::velocity(int axis) {
  std::vector<double> values = engine_->moment(axis);
  for (double& value : values) value *= speed_unit();
  return values;
}

FlowFields PoreFlow::fields() {
  FlowFields result{engine_->moment(3), {}};
  for (double& value : result.pressure) value = reference_pressure_ + value * pressure_unit();
  for (int axis = 0; axis < plan_.topology.grid().dimension; ++axis)
    result.velocity[axis] = velocity(axis);
  return result;
}

}  // namespace poreweave
