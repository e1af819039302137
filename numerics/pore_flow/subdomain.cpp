#include "numerics/pore_flow/subdomain.hpp"

#include "core/grid/connectivity.hpp"
#include "numerics/lbm/interface.hpp"
#include "numerics/pore_flow/link_flows.hpp"
#include "numerics/pore_flow/projection.hpp"
#include "numerics/pore_flow/reynolds.hpp"
#include "numerics/pore_flow/stokes_flow.hpp"

namespace poreweave {
namespace {

FlowDrive drive_of(const FlowSetting& setting) {
  FlowDrive drive{{}, norm(setting.body_force) > 0};
  for (const FaceCondition& condition : setting.conditions) {
    drive.pushes = drive.pushes || norm(condition.velocity) > 0;
    if (condition.kind == FaceCondition::Kind::pressure &&
        !setting.problem.boundaries[condition.boundary].flow_rate)
      drive.pressures = drive.pressures + Totals::of(condition.pressure, 0);
  }
  return drive;
}

class LatticeFlowSubdomain final : public PoreFlowSubdomain {
 public:
  LatticeFlowSubdomain(const FlowProblem& problem, const LatticeState& state,
                       const OverlapGeometry& overlap, PermeabilityAt permeability,
                       const Engines& engines)
      : problem_(problem),
        state_(state),
        overlap_(overlap),
        permeability_(std::move(permeability)),
        topology_(state.topology()),
        boundary_faces_(
            find_boundary_faces(topology_, problem.boundary_kinds(), state.origin, overlap)),
        unmoved_points_(boundary_faces_.coupling_mesh.dirichlet_points),
        interface_(topology_, boundary_faces_),
        setting_(find_setting()),
        drive_(drive_of(setting_)),
        engines_(engines) {
    start_from_state();
  }

  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] bool is_iterative() const override { return true; }
  [[nodiscard]] bool has_inertia() const override { return solved_.regime.inertia; }

  [[nodiscard]] FlowDrive drive() const override { return drive_; }

  StokesFlow* creeping_flow() override {
    if (solved_.regime.inertia) return nullptr;
    return stokes_ ? &*stokes_ : &stokes_.emplace(setting_, engines_.stokes);
  }
  [[nodiscard]] bool needs_inertia() const override {
    return may_take_inertia() &&
           reynolds_number(setting_, stokes_->fields()) > greatest_stokes_reynolds;
  }

  // The lattice of a flow with inertia has its conditions built in, so it is made again.
  void set_conditions() override {
    const FlowSetting fresh = find_setting();
    std::ranges::copy(fresh.conditions, setting_.conditions.begin());
    setting_.body_force = fresh.body_force;
    drive_ = drive_of(setting_);
    if (stokes_) stokes_->set_conditions();
    if (projection_) projection_->forget();
    lattice_.reset();
    relaxed_with_.clear();
    judged_ = false;
    start_from_state();
  }

  void set_pressure(int boundary, double pressure) override {
    for (FaceCondition& condition : setting_.conditions) {
      if (condition.boundary == boundary) condition.pressure = pressure;
    }
    lattice_.reset();  // its engine has the pressures built in
  }

  FlowOutput solve(std::span<const double> pressures, std::span<const double> /*inflows*/,
                   const SolverControls& controls) override {
    const bool projects = controls.is_solved
                              ? controls.tolerance > 0
                              : controls.frozen && problem_.is_renewed_often &&
                                    !ranks::any(boundary_faces_.interface_faces() > 0);
    if (!solved_.regime.inertia && (stokes_ || !controls.frozen))
      solve_stokes(pressures, controls, projects);
    std::vector<double> outflows;
    if (stokes_) {
      outflows = stokes_->outflows();
      if (controls.frozen || !boundary_faces_.interface_links.empty()) {
        const auto speed = [&](int node, int /*other*/, int axis) {
          return stokes_->face_speed(node, axis);
        };
        if (projects && !projection_) projection_.emplace(setting_, engines_.laplace);
        solved_.links =
            projects ? projection_->links(speed, outflows) : link_flows(setting_, speed, outflows);
      }
    } else {
      outflows = solve_lattice(pressures, controls);
    }
    find_fluid_rates(outflows);
    std::vector<double> released = interface_flows(topology_, boundary_faces_, solved_.links);
    for (double& rate : released) rate = -rate;
    for (std::size_t k = 0; const RobinFace& face : boundary_faces_.coupling_mesh.robin_faces)
      released.push_back(face.area * outflows[k++]);
    return {solved_.fields.pressure, std::move(released), solved_.fluid_rates};
  }

  SolvedFlow solution(double datum) override {
    if (stokes_) solved_.fields = stokes_->fields();
    if (datum != 0) raise_open_pores(datum);
    return std::move(solved_);
  }

  [[nodiscard]] std::vector<double> iterate() const override {
    return stokes_ ? stokes_->iterate() : std::vector<double>{};
  }

 private:
  FlowSetting find_setting() {
    boundary_faces_.coupling_mesh.dirichlet_points = unmoved_points_;
    return flow_setting(topology_, boundary_faces_, problem_, state_.origin, overlap_,
                        permeability_);
  }

  /// Lattice Boltzmann has open faces only on the sides of a box.
  [[nodiscard]] bool may_take_inertia() const {
    return problem_.equations == FlowEquations::automatic && !topology_.grid().footprint;
  }

  void start_from_state() {
    solved_ = {state_.flow ? state_.flow->fields : FlowFields{}, state_.regime};
    if (problem_.equations == FlowEquations::navier_stokes) solved_.regime.inertia = true;
  }

  void raise_open_pores(double pressure) {
    const Clusters clusters(topology_);
    std::vector<double> open_faces(clusters.pieces());
    for (const FaceCondition& condition : setting_.conditions) {
      if (condition.kind != FaceCondition::Kind::velocity)
        ++open_faces[clusters.piece_of(condition.node)];
    }
    clusters.pool(open_faces);
    for (std::size_t node = 0; node < topology_.nodes(); ++node) {
      if (open_faces[clusters.piece_of(node)] > 0) solved_.fields.pressure[node] += pressure;
    }
  }

  [[nodiscard]] double cell_face() const {
    return topology_.grid().cell_volume() / topology_.grid().spacing;
  }

  /// The first solve that allows inertia also finds the Reynolds number. If that is too high, the
  /// Stokes solver is dropped, and its fields become the lattice's first guess.
  void solve_stokes(std::span<const double> pressures, const SolverControls& controls,
                    bool is_projected) {
    if (!stokes_) {
      stokes_.emplace(setting_, engines_.stokes);
      if (state_.flow && ranks::any(!state_.flow->iterate.empty())) {
        stokes_->set_iterate(state_.flow->iterate);
      } else if (state_.flow && ranks::any(!state_.flow->links.values.empty())) {
        stokes_->start_from(state_.flow.get(), 0);
      }
    }
    if (!controls.is_solved) {
      stokes_->solve(pressures, is_projected      ? problem_.tolerance
                                : controls.frozen ? StokesFlow::to_rounding
                                                  : controls.tolerance);
    }
    solved_.fields.pressure = stokes_->pressures();
    if (!controls.inertia || std::exchange(judged_, true)) return;
    solved_.fields = stokes_->fields();
    solved_.regime.reynolds = reynolds_number(setting_, solved_.fields);
    solved_.regime.inertia =
        may_take_inertia() && solved_.regime.reynolds > greatest_stokes_reynolds;
    if (solved_.regime.inertia) stokes_.reset();
  }

  /// Gives the outward speeds, by face.
  std::vector<double> solve_lattice(std::span<const double> pressures,
                                    const SolverControls& controls) {
    if (controls.frozen) {
      lattice_.reset();
    } else {
      if (!lattice_) lattice_.emplace(setting_, engines_, std::move(solved_.fields));
      lattice_->relax(pressures, controls);
      solved_.fields = lattice_->fields();
    }
    if (!controls.frozen || relaxed_with_.empty())
      relaxed_with_.assign(pressures.begin(), pressures.end());

    std::vector<double> outflows;
    for (const FaceCondition& condition : setting_.conditions) {
      const int axis = condition.side / 2;
      const double along = condition.kind == FaceCondition::Kind::velocity
                               ? condition.velocity[axis]
                               : solved_.fields.velocity[axis][condition.node];
      const std::size_t k = outflows.size();
      outflows.push_back(
          side_normal(condition.side)[axis] * along -
          (k < pressures.size() ? condition.conductance * (pressures[k] - relaxed_with_[k]) : 0));
    }
    if (controls.frozen || ranks::any(!pressures.empty())) {
      if (!projection_) projection_.emplace(setting_, engines_.laplace);
      solved_.links = projection_->links(solved_.fields, outflows);
    }
    return outflows;
  }

  void find_fluid_rates(std::span<const double> outflows) {
    solved_.fluid_rates.assign(problem_.boundaries.size(), 0);
    for (std::size_t k = boundary_faces_.interface_faces(); k < outflows.size(); ++k) {
      solved_.fluid_rates[setting_.conditions[k].boundary] +=
          cell_face() * boundary_faces_.outer_areas[k - boundary_faces_.interface_faces()] *
          outflows[k];
    }
    if (!solved_.links.values.empty()) add_periodic_rates();
  }

  void add_periodic_rates() {
    topology_.for_each_node([&](int node, const Index3& site) {
      for (int axis = 0; axis < topology_.grid().dimension; ++axis) {
        if (!topology_.periodic(axis) || site[axis] != 0) continue;
        const double rate =
            cell_face() * boundary_faces_.weights[node] * solved_.links(node, 2 * axis + 1);
        solved_.fluid_rates[2UL * axis] += rate;
        solved_.fluid_rates[2UL * axis + 1] -= rate;
      }
    });
  }

  const FlowProblem& problem_;
  const LatticeState& state_;
  const OverlapGeometry& overlap_;
  PermeabilityAt permeability_;
  Topology topology_;
  BoundaryFaces boundary_faces_;
  std::vector<DirichletPoint> unmoved_points_;  // see flow_setting
  LatticeInterface interface_;
  FlowSetting setting_;
  FlowDrive drive_;
  const Engines& engines_;

  std::optional<StokesFlow> stokes_;
  bool judged_ = false;  // whether the Reynolds number has chosen the equations
  std::optional<PoreFlow> lattice_;
  std::optional<Projection> projection_;
  std::vector<double> relaxed_with_;  // the interface's pressures
  SolvedFlow solved_;
};

}  // namespace

std::unique_ptr<PoreFlowSubdomain> make_pore_flow_subdomain(const FlowProblem& problem,
                                                            const LatticeState& state,
                                                            const OverlapGeometry& overlap,
                                                            const PermeabilityAt& permeability,
                                                            const Engines& engines) {
  return std::make_unique<LatticeFlowSubdomain>(problem, state, overlap, permeability, engines);
}

}  // namespace poreweave
