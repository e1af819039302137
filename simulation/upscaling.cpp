#include "simulation/upscaling.hpp"

#include <fmt/format.h>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "core/grid/connectivity.hpp"
#include "core/grid/slabs.hpp"
#include "core/stopwatch.hpp"
#include "coupling/layout_overlap.hpp"
#include "numerics/fv/diffusion.hpp"
#include "numerics/lbm/flow/face_conditions.hpp"

namespace poreweave {
namespace {

Topology topology_of(std::shared_ptr<const Grid> grid, bool periodic) {
  const int dimension = grid->dimension;
  return {std::move(grid),
          axis_stencil(dimension),
          {periodic, periodic && dimension > 1, periodic && dimension > 2}};
}

/// Calls `use` with the flow through the image alone, under a unit drop of pressure along an axis.
template <class Use>
double with_permeameter(const Topology& topology, int axis, FlowProblem problem,
                        const ComputeBackend& backend, const Use& use) {
  const Grid& grid = topology.grid();
  for (int side = 0; side < 2 * grid.dimension; ++side) {
    FlowBoundary& boundary = problem.boundaries.emplace_back();
    if (side / 2 == axis) {
      boundary.kind = BoundaryKind::dirichlet;
      boundary.pressure = side % 2 == 0 ? 1 : 0;
    }
    if (topology.periodic(side / 2)) boundary.kind = BoundaryKind::periodic;
  }
  const Layout layout({{{}, std::make_shared<Region>(grid.bounds, grid.dimension), grid.spacing}});
  const LayoutOverlap alone(layout, 0);
  BoundaryFaces faces = find_boundary_faces(topology, problem.boundary_kinds(), "", alone);
  faces.weights = std::vector<double>();  // large, and of no use to a flow
  const FlowSetting setting = flow_setting(topology, faces, problem, "", alone, {});
  PoreFlow flow(setting, backend.flow_engines, {});
  return use(flow);
}

/// k = μ q L / Δp, with Darcy's flux q over the whole cross-section.
double permeability(const Topology& topology, int axis, const FlowProblem& problem,
                    const ComputeBackend& backend) {
  return with_permeameter(topology, axis, problem, backend, [&](PoreFlow& flow) {
    flow.relax({}, {problem.tolerance, false, false});
    const std::vector<double> velocity = flow.velocity(axis);
    const double flux = ranks::sum(std::reduce(velocity.begin(), velocity.end())) /
                        static_cast<double>(product(topology.size()));
    return problem.viscosity * flux * topology.grid().bounds.size()[axis];
  });
}

/// Without padding, and with a voxel for each node but the last along an axis.
Grid as_sample(const Grid& grid) {
  Index3 upper = grid.padding;
  if (!grid.voxels) std::fill_n(upper.begin(), grid.dimension, 1);
  Grid sample = trimmed(grid, grid.padding, upper);
  sample.voxels = true;
  sample.padding = {};
  sample.bounds = {{}, {}};
  for (int axis = 0; axis < grid.dimension; ++axis)
    sample.bounds.max[axis] = sample.size[axis] * grid.spacing;
  return sample;
}

}  // namespace

Upscaled upscale(const Grid& grid, const UpscaleRequest& request, const ComputeBackend& backend) {
  Upscaled result;
  result.porosity = porosity_of(grid);
  const Topology all_pores = topology_of(std::make_shared<Grid>(grid), request.periodic);
  Grid connected = grid;
  connected.pore.assign(grid.pore.size(), false);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (!request.axes[axis]) continue;
    const auto spanning = std::make_shared<Grid>(spanning_pores(all_pores, axis));
    std::transform(connected.pore.begin(), connected.pore.end(), spanning->pore.begin(),
                   connected.pore.begin(), std::logical_or{});
    result.connected_porosity = porosity_of(connected);
    const Topology topology = topology_of(spanning, request.periodic);
    const auto solve = [&] {
      if (request.diffusion) result.formation_factor[axis] = formation_factor(topology, axis);
      if (request.permeability && request.periodic && result.porosity == 1) {
        result.notes.push_back(fmt::format(
            "nothing resists the flow along {}, so there is no permeability", "xyz"[axis]));
      } else if (request.permeability) {
        result.permeability[axis] = permeability(topology, axis, request.flow, backend);
      }
    };
    if (ranks::any(topology.nodes() > 0)) {
      in_context(fmt::format("along {}", "xyz"[axis]), solve);
    } else {
      if (request.permeability) result.permeability[axis] = 0;
      result.notes.push_back(
          fmt::format("no pore path crosses the sample along {}: its permeability is 0, and it has "
                      "no formation factor",
                      "xyz"[axis]));
    }
    if (request.on_axis) request.on_axis(result, axis);
  }
  return result;
}

void upscale_media(const Problem& problem, RunState& run, const ComputeBackend& backend) {
  std::map<std::pair<std::size_t, bool>, Upscaled> known;
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    const MeshSettings* mesh = problem.subdomains[k].mesh();
    if (mesh == nullptr || !mesh->sample) continue;
    const SubdomainState& lattice = run.subdomains[mesh->sample->subdomain];
    const auto [entry, fresh] =
        known.try_emplace({mesh->sample->subdomain, mesh->sample->periodic});
    Upscaled& found = entry->second;
    UpscaleRequest request;
    request.permeability = problem.flow.has_value();
    request.periodic = mesh->sample->periodic;
    if (fresh)
      in_subdomain(lattice.name,
                   [&] { found = upscale(as_sample(*lattice.grid), request, backend); });
    if (!found.notes.empty())
      throw InputError(mesh->sample->origin,
                       fmt::format("in \"{}\" {}", lattice.name, found.notes[0]));
    run.subdomains[k].upscaled = found;
    run.subdomains[k].material.adopt(found, problem.dimension);
  }
}

double flow_rate(std::shared_ptr<const Grid> grid, const ComputeBackend& backend) {
  return with_permeameter(topology_of(std::move(grid), false), 0, UpscaleRequest().flow, backend,
                          [](PoreFlow& flow) {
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
