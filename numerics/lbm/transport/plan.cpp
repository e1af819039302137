#include "numerics/lbm/transport/plan.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "numerics/lbm/link_table.hpp"
#include "numerics/lbm/transport/wall_links.hpp"

namespace poreweave {
namespace {

bool reacts_each_substep(const TransportProblem& problem) {
  const Mechanism& mechanism = problem.mechanism;

  return mechanism.network().kinetic.count > 0 ||
         (mechanism.in_fluid() && (!problem.reactants_move_alike() || mechanism.on_walls()));
}

}  // namespace

LatticePlan make_plan(const TransportProblem& problem, const RunConditions& run,
                      const LatticeState& state, const OverlapGeometry& overlap) {
  const LatticeSettings& settings = *state.settings;
  Topology topology = state.topology(settings.stencil);
  if (!ranks::any(topology.nodes() > 0)) throw InputError(state.origin, "it is all solid");
  if (topology.halo().size() > max_nodes(topology.stencil())) {
    throw InputError(
        state.origin,
        fmt::format("it has {} pore nodes on one rank, and the limit is {}; use more ranks",
                    topology.nodes(), max_nodes(topology.stencil())));
  }
  BoundaryFaces boundary_faces =
      find_boundary_faces(topology, problem.boundary_kinds(run.exchange), state.origin, overlap);
  LatticeCoefficients coefficients =
      lattice_coefficients(topology, boundary_faces, problem, run, state);
  std::vector<WallLink> walls = problem.mechanism.on_walls()
                                    ? find_wall_links(topology, boundary_faces)
                                    : std::vector<WallLink>{};
  if (state.flow) {
    const std::vector<double> flows = interface_flows(topology, boundary_faces, state.flow->links);
    for (std::size_t k = 0; k < flows.size(); ++k)
      boundary_faces.coupling_mesh.flux_points[k].flow = flows[k];
  }
  for (std::size_t k = 0; RobinFace& face : boundary_faces.coupling_mesh.robin_faces)
    face.flow = face.area * coefficients.robin_speeds[k++] / coefficients.flow_scale;
  return {settings,
          problem.mechanism,
          std::move(topology),
          std::move(boundary_faces),
          std::move(coefficients),
          {},
          std::move(walls),
          0,
          run.is_coupled || problem.moves_walls(),
          problem.has_flow(),
          state.is_window,
          reacts_each_substep(problem),
          !problem.is_transient(),
          problem.limiter_groups()[0]};
}

Description describe(const LatticePlan& plan) {
  const Grid& grid = plan.topology.grid();
  const LatticeCoefficients& numbers = plan.coefficients;
  auto pore_cells = static_cast<double>(plan.topology.nodes());
  if (!grid.voxels)
    plan.topology.for_each_node([&](int /*node*/, const Index3& site) {
      pore_cells -= 1 - plan.topology.cell_fraction(site);
    });
  const double all_cells = std::round(grid.bounds.volume(grid.dimension) / grid.cell_volume());

  Description description{ranks::sum(plan.topology.nodes()),
                          ranks::sum(pore_cells) / all_cells,
                          numbers.substeps * numbers.clock.exchanges,
                          0,
                          {},
                          {}};
  description.wall_links = ranks::sum(plan.walls.size());
  if (numbers.cell_peclet > 10) {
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
  if (numbers.courant > std::max(0.3, 1.001 * numbers.default_courant) ||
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
