#include "numerics/lbm/flow/subdomain.hpp"

#include <numeric>

#include "numerics/lbm/flow/face_conditions.hpp"
#include "numerics/lbm/flow/projection.hpp"
#include "numerics/lbm/interface.hpp"

namespace poreweave {
namespace {

class PoreFlowSubdomain final : public FlowSubdomain {
 public:
  PoreFlowSubdomain(const FlowProblem& problem, const SubdomainGeometry& geometry,
                    const std::shared_ptr<const Grid>& grid, FlowFields start,
                    const OverlapGeometry& overlap, const PermeabilityAt& permeability,
                    FlowEngineFactory make_engine)
      : problem_(problem),
        topology_(grid, axis_stencil(grid->dimension), geometry.wraps),
        boundary_faces_(
            find_boundary_faces(topology_, problem.boundary_kinds(), geometry.origin, overlap)),
        interface_(topology_, boundary_faces_),
        setting_(flow_setting(topology_, boundary_faces_, problem, geometry.origin, overlap,
                              permeability)),
        make_engine_(std::move(make_engine)),
        solved_{std::move(start)} {}

  [[nodiscard]] const Interface& interface() const override { return interface_; }
  [[nodiscard]] bool is_iterative() const override { return true; }

  FlowOutput solve(std::span<const double> pressures, std::span<const double> /*inflows*/,
                   const SolverControls& controls) override {
    if (!controls.frozen) {
      if (!flow_) flow_.emplace(setting_, make_engine_, std::move(solved_.fields));
      flow_->relax(pressures, controls);
      solved_.fields = flow_->fields();
    }
    if (!controls.frozen || relaxed_with_.empty())
      relaxed_with_.assign(pressures.begin(), pressures.end());
    if (controls.frozen) flow_.reset();

    std::vector<double> released(boundary_faces_.interface_links.size());
    if (controls.frozen || ranks::any(!pressures.empty())) {
      const std::vector<double> outflows = project(pressures);
      released = interface_flows(topology_, boundary_faces_, solved_.links);
      for (double& rate : released) rate = -rate;
      for (std::size_t k = 0; const RobinFace& face : boundary_faces_.coupling_mesh.robin_faces)
        released.push_back(face.area * outflows[k++]);
    }
    return {solved_.fields.pressure, std::move(released), solved_.fluid_rates};
  }

  SolvedFlow solution() override {
    solved_.permeability = apparent_permeability();
    return std::move(solved_);
  }

 private:
  [[nodiscard]] double cell_face() const {
    return topology_.grid().cell_volume() / topology_.grid().spacing;
  }

  /// Gives the outward speeds, by face.
  std::vector<double> project(std::span<const double> pressures) {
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
    if (!projection_) projection_.emplace(setting_);
    solved_.links = projection_->links(solved_.fields, outflows);

    solved_.fluid_rates.assign(problem_.boundaries.size(), 0);
    for (std::size_t k = boundary_faces_.interface_faces(); k < outflows.size(); ++k) {
      solved_.fluid_rates[setting_.conditions[k].boundary] +=
          cell_face() * boundary_faces_.outer_areas[k - boundary_faces_.interface_faces()] *
          outflows[k];
    }
    add_periodic_rates();
    return outflows;
  }

  void add_periodic_rates() {
    topology_.for_each_node([&](int node, const Index3& site) {
      for (int axis = 0; axis < topology_.grid().dimension; ++axis) {
        if (!topology_.periodic(axis) || site[axis] != 0) continue;
        const double rate = cell_face() * boundary_faces_.weights[node] *
                            solved_.links[(2 * axis + 1) * topology_.nodes() + node];
        solved_.fluid_rates[2UL * axis] += rate;
        solved_.fluid_rates[2UL * axis + 1] -= rate;
      }
    });
  }

  /// Darcy's law between the first and the last layer, along the axis of the mean flow. Pressures
  /// are weighted by the flow, so that dead pores have no say.
  [[nodiscard]] std::optional<double> apparent_permeability() const {
    const Grid& grid = topology_.grid();
    const FlowFields& fields = solved_.fields;
    Point flux;
    std::array<double, 6> weights{};
    std::array<double, 6> pressures{};
    topology_.for_each_node([&](int node, const Index3& site) {
      for (int side = 0; side < 2 * grid.dimension; ++side) {
        const double speed = fields.velocity[side / 2][node];
        flux[side / 2] += speed * topology_.cell_fraction(site) / 2;
        if (!topology_.touches(site, side)) continue;
        weights[side] += std::abs(speed);
        pressures[side] += std::abs(speed) * fields.pressure[node];
      }
    });
    ranks::sum_in_place(flux);
    ranks::sum_in_place(weights);
    ranks::sum_in_place(pressures);
    const auto axis = static_cast<int>(
        std::ranges::max_element(flux, {}, [](double x) { return std::abs(x); }) - flux.begin());
    const auto mean = [&](int side) { return pressures[side] / weights[side]; };
    const double body_force = topology_.periodic(axis) ? setting_.body_force[axis]
                                                       : (mean(2 * axis) - mean(2 * axis + 1)) /
                                                             ((grid.size[axis] - 1) * grid.spacing);
    const double permeability = setting_.problem.viscosity * flux[axis] * grid.cell_volume() /
                                grid.bounds.volume(grid.dimension) / body_force;
    return std::isfinite(permeability) ? std::optional(std::abs(permeability)) : std::nullopt;
  }

  const FlowProblem& problem_;
  Topology topology_;
  BoundaryFaces boundary_faces_;
  LatticeInterface interface_;
  FlowSetting setting_;
  FlowEngineFactory make_engine_;

  std::optional<PoreFlow> flow_;
  std::optional<Projection> projection_;
  std::vector<double> relaxed_with_;  // the interface's pressures
  SolvedFlow solved_;
};

}  // namespace

std::unique_ptr<FlowSubdomain> make_pore_flow_subdomain(
    const FlowProblem& problem, const SubdomainGeometry& geometry,
    const std::shared_ptr<const Grid>& grid, FlowFields start, const OverlapGeometry& overlap,
    const PermeabilityAt& permeability, FlowEngineFactory make_engine) {
  return std::make_unique<PoreFlowSubdomain>(problem, geometry, grid, std::move(start), overlap,
                                             permeability, std::move(make_engine));
}

}  // namespace poreweave
