#include "numerics/lbm/transport/plan.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/grid/slabs.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/transport/wall_links.hpp"

namespace poreweave {
namespace {

bool reacts_each_substep(const TransportProblem& problem) {
  const Mechanism& mechanism = problem.mechanism;

  return mechanism.network().kinetic.count > 0 ||
         (mechanism.in_fluid() && (!problem.reactants_move_alike() || mechanism.on_walls()));
}

Topology checked_topology(const LatticeState& state) {
  Topology topology = state.topology(state.settings->stencil);
  if (!ranks::any(topology.nodes() > 0)) throw InputError(state.origin, "it is all solid");
  if (topology.halo().size() > max_nodes(topology.stencil())) {
    throw InputError(
        state.origin,
        fmt::format("it has {} pore nodes on one rank, and the limit is {}; use more ranks",
                    topology.nodes(), max_nodes(topology.stencil())));
  }
  return topology;
}

void find_faces(LatticePlan& plan, const BoundaryKinds& kinds, const std::string& origin,
                const OverlapGeometry& overlap) {
  plan.boundary_faces = find_boundary_faces(plan.topology, kinds, origin, overlap);
  if (plan.mechanism.on_walls()) plan.walls = find_wall_links(plan.topology, plan.boundary_faces);
}

}  // namespace

LatticePlan make_plan(const TransportProblem& problem, const RunConditions& run,
                      const LatticeState& state, const OverlapGeometry& overlap) {
  LatticePlan plan{.settings = *state.settings,
                   .mechanism = problem.mechanism,
                   .topology = checked_topology(state),
                   .restores = run.is_coupled || problem.moves_walls(),
                   .has_penalty = problem.has_flow(),
                   .is_window = state.is_window,
                   .reacts_each_substep = reacts_each_substep(problem),
                   .is_steady = !problem.is_transient(),
                   .limited_together = problem.limiter_groups()[0]};
  find_faces(plan, problem.boundary_kinds(run.exchange), state.origin, overlap);
  update_coefficients(plan, problem, run, state);
  return plan;
}

void update_geometry(LatticePlan& plan, const TransportProblem& problem, const RunConditions& run,
                     const LatticeState& state, const OverlapGeometry& overlap) {
  plan.topology = checked_topology(state);
  find_faces(plan, problem.boundary_kinds(run.exchange), state.origin, overlap);
}

void update_coefficients(LatticePlan& plan, const TransportProblem& problem,
                         const RunConditions& run, const LatticeState& state,
                         std::optional<int> substeps) {
  PW_ASSERT(state.grid.get() == &plan.topology.grid());
  plan.coefficients =
      lattice_coefficients(plan.topology, plan.boundary_faces, problem, run, state, substeps);
  CouplingMesh& mesh = plan.boundary_faces.coupling_mesh;
  if (state.flow) {
    const std::vector<double> flows =
        interface_flows(plan.topology, plan.boundary_faces, state.flow->links);
    for (std::size_t k = 0; k < flows.size(); ++k) mesh.flux_points[k].flow = flows[k];
  }
  for (std::size_t k = 0; RobinFace& face : mesh.robin_faces)
    face.flow = face.area * plan.coefficients.robin_speeds[k++] / plan.coefficients.flow_scale;
}

Description describe(const LatticePlan& plan) {
  const Grid& grid = plan.topology.grid();
  const LatticeCoefficients& numbers = plan.coefficients;
  Description description{ranks::sum(plan.topology.nodes()),
                          porosity_of(plan.topology),
                          numbers.substeps * numbers.clock.exchanges,
                          0,
                          {},
                          {}};
  description.wall_links = ranks::sum(plan.walls.size());
  constexpr double greatest_quiet_peclet = 10;  // above it fronts are smeared, or overshoot
  if (numbers.cell_peclet > greatest_quiet_peclet) {
    description.warnings.push_back(
        {"the cell Peclet number is ",
         fmt::format("{:.3g}, so sharp fronts will {}; use a finer spacing", numbers.cell_peclet,
                     numbers.limited ? "be smeared" : "overshoot")});
  }
  if (plan.is_steady) {
    description.scheme = fmt::format("finite volumes, {} {}",
                                     fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                                     grid.voxels ? "voxels" : "nodes");
    if (numbers.courant > 0)
      description.scheme += fmt::format(", cell Peclet number {:.3g}", numbers.cell_peclet);
    return description;
  }
  description.scheme = fmt::format("{} {}, {} {}, relaxation time {:.3g}",
                                   stencil_names[static_cast<int>(plan.settings.stencil)],
                                   plan.settings.collision == Collision::trt ? "TRT" : "BGK",
                                   fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                                   grid.voxels ? "voxels" : "nodes", numbers.least_relaxation_time);
  if (numbers.greatest_relaxation_time > numbers.least_relaxation_time) {
    description.scheme += fmt::format(" to {:.3g}", numbers.greatest_relaxation_time);
  }
  if (numbers.courant > 0) {
    description.scheme +=
        fmt::format(", cell Peclet number {:.3g}, Mach number {:.2g}", numbers.cell_peclet,
                    numbers.courant / std::sqrt(plan.topology.stencil().sound_speed_squared));
  }
  description.is_limited = numbers.limited;
  if (numbers.limited) description.scheme += ", limited";
  // With the limiter, the mass beside a fast wall law can be 8% off at a relaxation time of 2.5.
  const double longest_relaxation = numbers.limited && !plan.walls.empty() ? 2 : 5;
  constexpr double greatest_quiet_courant = 0.3;
  constexpr double default_margin = 1.001;  // so that the default substep itself never warns
  if (numbers.courant >
          std::max(greatest_quiet_courant, default_margin * numbers.default_courant) ||
      numbers.greatest_relaxation_time > longest_relaxation) {
    description.warnings.push_back(
        {"a substep is long ",
         fmt::format("(Courant number {:.2g}, relaxation time {:.3g}), which costs accuracy; "
                     "raise substeps, or leave it out",
                     numbers.courant, numbers.greatest_relaxation_time)});
  }
  return description;
}

}  // namespace poreweave
