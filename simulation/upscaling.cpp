#include "simulation/upscaling.hpp"

#include <fmt/format.h>
#include <map>
#include <numeric>

#include "core/error.hpp"
#include "core/flow/flow_problem.hpp"
#include "core/grid/connectivity.hpp"
#include "core/grid/slabs.hpp"
#include "core/stopwatch.hpp"
#include "coupling/layout_overlap.hpp"
#include "numerics/fv/diffusion.hpp"
#include "numerics/lbm/flow/face_conditions.hpp"
#include "numerics/lbm/transport/subdomain.hpp"

namespace poreweave {
namespace {

/// The image alone, with a unit drop of pressure along an axis.
Problem permeameter(std::shared_ptr<const Grid> grid, int axis, const UpscaleRequest& request) {
  Problem problem = lattice_problem(std::move(grid));
  problem.fluid = request.fluid;
  for (int side = 0; side < 2 * problem.dimension && request.periodic; ++side) {
    problem.boundaries[side].type = BoundaryType::periodic;
    problem.subdomains[0].wraps[side / 2] = true;
  }
  problem.boundaries[2UL * axis].pressure = 1;
  problem.boundaries[2UL * axis + 1].pressure = 0;
  return flow_problem(problem);
}

template <class Use>
double with_flow(const Problem& problem, const Topology& topology, const ComputeBackend& backend,
                 const Use& use) {
  const Layout layout(problem);
  const LayoutOverlap alone(layout, 0);
  BoundaryFaces boundary_faces =
      find_boundary_faces(topology, problem, problem.subdomains[0], alone);
  boundary_faces.weights = std::vector<double>();  // large, and of no use to a flow
  const FlowSetting setting =
      flow_setting(topology, boundary_faces, problem, problem.subdomains[0], alone);
  PoreFlow flow(setting, backend.flow_engines, {});
  return use(flow);
}

double permeability(const Problem& problem, const Topology& topology, int axis, PoreFlow& flow) {
  flow.relax({}, {problem.fluid->tolerance, false, false});
  const std::vector<double> velocity = flow.velocity(axis);
  const double flux = ranks::sum(std::reduce(velocity.begin(), velocity.end())) /
                      static_cast<double>(product(topology.size()));
  return problem.fluid->viscosity * flux * topology.grid().bounds.size()[axis];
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
  std::array<bool, 3> wraps{};
  std::fill_n(wraps.begin(), grid.dimension, request.periodic);
  const Topology all_pores(std::make_shared<Grid>(grid), axis_stencil(grid.dimension), wraps);
  Grid connected = grid;
  connected.pore.assign(grid.pore.size(), false);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (!request.axes[axis]) continue;
    const auto spanning = std::make_shared<Grid>(spanning_pores(all_pores, axis));
    std::transform(connected.pore.begin(), connected.pore.end(), spanning->pore.begin(),
                   connected.pore.begin(), std::logical_or{});
    result.connected_porosity = porosity_of(connected);
    const Problem problem = permeameter(spanning, axis, request);
    const Topology topology = topology_of(problem.subdomains[0]);
    const auto solve = [&] {
      if (request.diffusion) result.formation_factor[axis] = formation_factor(topology, axis);
      if (request.permeability && request.periodic && result.porosity == 1) {
        result.notes.push_back(fmt::format(
            "nothing resists the flow along {}, so there is no permeability", "xyz"[axis]));
      } else if (request.permeability) {
        result.permeability[axis] = with_flow(problem, topology, backend, [&](PoreFlow& flow) {
          return permeability(problem, topology, axis, flow);
        });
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

void upscale_media(Problem& problem, const ComputeBackend& backend) {
  std::map<std::pair<std::size_t, bool>, Upscaled> known;
  for (SubdomainSettings& settings : problem.subdomains) {
    auto* mesh = std::get_if<MeshSettings>(&settings.method);
    if (mesh == nullptr || !mesh->sample) continue;
    const SubdomainSettings& lattice = problem.subdomains[mesh->sample->subdomain];
    const auto [entry, fresh] =
        known.try_emplace({mesh->sample->subdomain, mesh->sample->periodic});
    Upscaled& found = entry->second;
    UpscaleRequest request;
    request.permeability = problem.fluid.has_value();
    request.periodic = mesh->sample->periodic;
    if (fresh)
      in_subdomain(lattice.name,
                   [&] { found = upscale(as_sample(*lattice.lattice()->grid), request, backend); });
    if (!found.notes.empty())
      throw InputError(mesh->sample->origin,
                       fmt::format("in \"{}\" {}", lattice.name, found.notes[0]));
    mesh->adopt(found, problem.dimension);
  }
}

double flow_rate(std::shared_ptr<const Grid> grid, const ComputeBackend& backend) {
  const Problem problem = permeameter(std::move(grid), 0, {});
  return with_flow(problem, topology_of(problem.subdomains[0]), backend, [](PoreFlow& flow) {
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
