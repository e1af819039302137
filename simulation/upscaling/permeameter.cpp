#include "simulation/upscaling/permeameter.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "core/stopwatch.hpp"
#include "coupling/geometry/layout_overlap.hpp"
#include "numerics/pore_flow/lattice_flow.hpp"
#include "numerics/pore_flow/link_flows.hpp"
#include "numerics/pore_flow/stokes_flow.hpp"

namespace poreweave {
namespace {

/// Calls `use` with the setting, whose pressure falls by `drop` along the axis.
template <class Use>
double with_setting(const Topology& topology, int axis, FlowProblem problem, double drop,
                    const Use& use) {
  const Grid& grid = topology.grid();
  PW_ASSERT(axis >= 0 && axis < grid.dimension && problem.boundaries.empty());
  for (int side = 0; side < 2 * grid.dimension; ++side) {
    FlowBoundary& boundary = problem.boundaries.emplace_back();
    if (side / 2 == axis) {
      boundary.kind = BoundaryKind::dirichlet;
      boundary.pressure = side % 2 == 0 ? drop : 0;
    }
    if (topology.periodic(side / 2)) boundary.kind = BoundaryKind::periodic;
  }
  const Layout layout({{{}, std::make_shared<Region>(grid.bounds, grid.dimension), grid.spacing}});
  const LayoutOverlap alone(layout, 0);
  BoundaryFaces faces = find_boundary_faces(topology, problem.boundary_kinds(), "", alone);
  faces.weights = std::vector<double>();  // large, and of no use to a flow
  FlowSetting setting = flow_setting(topology, faces, problem, "", alone, {});
  return use(setting);
}

PoreFlux flux_of(const StokesFlow& stokes, const FlowSetting& setting, int axis) {
  const Topology& topology = setting.topology;
  const std::vector<double> pressures = topology.halo().filled(stokes.pressures());
  const auto speed = [&](int node, int /*other*/, int along) {
    return stokes.face_speed(node, along);
  };
  return {axis,
          link_flows<float>(setting, speed, stokes.outflows()),
          {pressures.begin(), pressures.end()}};
}

}  // namespace

std::optional<int> flooded_axis(const FlowProblem& flow, int dimension) {
  const auto is_open = [&](int side) {
    return flow.boundaries[side].pressure || flow.boundaries[side].velocity;
  };
  for (int axis = 0; axis < dimension; ++axis) {
    if (is_open(2 * axis) && is_open(2 * axis + 1)) return axis;
  }
  return std::nullopt;
}

// A uniform body force drives the flow in place of a drop of pressure, so the solver need find only
// the pressure's departure from its mean gradient. The viscosity and the force are chosen to give
// PoreFlux's units.
double stokes_permeability(const Topology& topology, int axis, bool smooth_walls,
                           const FlowProblem& problem, const ComputeBackend& backend,
                           PoreFlux* flow) {
  const Grid& grid = topology.grid();
  FlowProblem scaled = problem;
  scaled.viscosity = grid.spacing;
  return with_setting(topology, axis, scaled, 0, [&](FlowSetting& setting) {
    setting.body_force[axis] = 1 / grid.spacing;
    setting.smooth_walls = smooth_walls;
    StokesFlow stokes(setting, backend.engines.stokes);
    stokes.solve({}, problem.tolerance, true);
    if (flow != nullptr) *flow = flux_of(stokes, setting, axis);
    return stokes.power() * std::pow(grid.spacing, 3) / grid.volume();
  });
}

// k = μ q L / Δp, with Darcy's flux q over the whole cross-section.
double lattice_boltzmann_permeability(const Topology& topology, int axis,
                                      const FlowProblem& problem, const ComputeBackend& backend) {
  return with_setting(topology, axis, problem, 1, [&](const FlowSetting& setting) {
    PoreFlow flow(setting, backend.engines, {});
    flow.relax({}, {problem.tolerance, false, false});
    const std::vector<double> velocity = flow.velocity(axis);
    const double flux = ranks::sum(std::reduce(velocity.begin(), velocity.end())) /
                        static_cast<double>(product(topology.size()));
    return problem.viscosity * flux * topology.grid().bounds.size()[axis];
  });
}

double lattice_flow_rate(const Topology& topology, const ComputeBackend& backend) {
  return with_setting(topology, 0, {"", 1, 1}, 1, [&](const FlowSetting& setting) {
    PoreFlow flow(setting, backend.engines, {});
    double best = 0;
    for (int round = 0; round < 3; ++round) {
      const Stopwatch clock;
      const int steps = flow.take_round();
      best = std::max(best, steps / clock.seconds());
    }
    return best;
  });
}

}  // namespace poreweave
