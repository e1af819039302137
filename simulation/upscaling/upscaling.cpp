#include "simulation/upscaling/upscaling.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/grid/connectivity.hpp"
#include "core/grid/mask.hpp"
#include "core/grid/slabs.hpp"
#include "core/parallel/status.hpp"
#include "numerics/upscaling/block_sums.hpp"
#include "numerics/upscaling/dispersion.hpp"
#include "numerics/upscaling/grid_error.hpp"
#include "numerics/upscaling/specific_surface.hpp"
#include "numerics/voxel/diffusion.hpp"
#include "simulation/upscaling/permeameter.hpp"

namespace poreweave {
namespace {

Topology topology_of(Grid grid, const std::array<bool, 3>& periodic) {
  const int dimension = grid.dimension;
  return {std::make_shared<Grid>(std::move(grid)), axis_stencil(dimension), periodic};
}

/// Rescales properties of the image's whole box to the masked sample, which fills the `share` of
/// its volume. Along a straight axis the sample has the same share of the cross-section.
void refer_to_sample(double share, Upscaled& medium) {
  for (double* ratio : {&medium.porosity, &medium.connected_porosity, &medium.specific_surface})
    *ratio /= share;
  for (int axis = 0; axis < 3; ++axis) {
    if (medium.permeability[axis]) *medium.permeability[axis] /= share;
    if (medium.formation_factor[axis]) *medium.formation_factor[axis] *= share;
    for (Dispersion& each : medium.dispersion[axis]) {
      for (double* ratio : {&each.mobile_porosity, &each.immobile_porosity, &each.exchange_rate})
        *ratio /= share;
    }
  }
}

class Upscaling {
 public:
  Upscaling(const Grid& grid, const UpscaleRequest& request, const ComputeBackend& backend)
      : request_(request),
        backend_(backend),
        periodic_{request.periodic, request.periodic && grid.dimension > 1,
                  request.periodic && grid.dimension > 2},
        all_pores_(topology_of(grid, periodic_)),
        connected_(grid) {
    connected_.pore.assign(grid.pore.size(), false);
    found_.dimension = grid.dimension;
    found_.size = grid.size;
    found_.voxel = grid.spacing;
    levels_.emplace_back(grid.size, std::ranges::max(grid.size));
    for (const int edge : request.block_edges) levels_.emplace_back(grid.size, edge);
    set_porosities(all_pores_, &Properties::porosity);
    find_specific_surfaces(all_pores_, levels_, request.left_out.get());
  }

  void add_axis(int axis) {
    Grid spanning = spanning_pores(all_pores_, axis);
    std::transform(connected_.pore.begin(), connected_.pore.end(), spanning.pore.begin(),
                   connected_.pore.begin(), std::logical_or{});
    set_porosities(topology_of(connected_, periodic_), &Properties::connected_porosity);
    if (request_.refine > 1) spanning = refined(spanning, request_.refine);
    const Topology topology = topology_of(std::move(spanning), periodic_);
    if (ranks::any(topology.nodes() > 0)) return solve(topology, axis);
    for (Blocks& blocks : levels_) {
      for (Properties& block : blocks.properties) block.permeability[axis] = 0;
    }
    fluxes_[axis] = Point{};
    found_.notes.push_back(
        fmt::format("no pore path crosses the sample along {}: its permeability is 0, and it has "
                    "no formation factor",
                    "xyz"[axis]));
  }

  /// The properties that were asked for, along the axes that are done so far.
  [[nodiscard]] Upscaled result() const {
    Upscaled all = found_;
    static_cast<Properties&>(all) = levels_[0].properties[0];
    all.blocks.assign(levels_.begin() + 1, levels_.end());
    const auto trim = [&](Properties& properties) {
      if (!request_.permeability) properties.permeability = {};
      if (!request_.diffusion) properties.formation_factor = {};
    };
    trim(all);
    for (Blocks& blocks : all.blocks) std::ranges::for_each(blocks.properties, trim);
    if (request_.periodic && request_.permeability) all.permeability_tensor = tensor();
    if (connected_.mask) refer_to_sample(connected_.mask->share, all);
    return all;
  }

 private:
  Properties& whole() { return levels_[0].properties[0]; }

  void set_porosities(const Topology& topology, double Properties::* porosity) {
    for (Blocks& blocks : levels_) {
      for (std::size_t block = 0;
           const double value : block_porosities(topology, blocks, request_.left_out.get()))
        blocks.properties[block++].*porosity = value;
    }
  }

  /// Calls `take(properties, conductivity)` for each block.
  template <class Take>
  void share_out(const Topology& topology, const PoreFlux& flux, const Take& take) {
    for (Blocks& blocks : std::span(levels_).subspan(1)) {
      for (std::size_t block = 0; const double value : block_conductivities(
                                      topology, blocks, request_.left_out.get(), flux))
        take(blocks.properties[block++], value);
    }
  }

  void solve(const Topology& topology, int axis) {
    const bool disperses = !request_.peclets.empty();
    AxisSolves own{axis};
    AxisSolves& solves =
        request_.kept != nullptr && request_.kept->axis == axis ? *request_.kept : own;
    if (request_.diffusion || disperses) {
      if (!solves.formation_factor)
        solves.formation_factor =
            formation_factor(topology, axis, solves.diffusion, backend_.engines.laplace);
      whole().formation_factor[axis] = solves.formation_factor;
      share_out(topology, solves.diffusion, [&](Properties& block, double conductivity) {
        constexpr double least_conductivity = 1e-9;  // of open water's; any less counts as blocked
        if (conductivity > least_conductivity) block.formation_factor[axis] = 1 / conductivity;
      });
      own.diffusion = {};  // frees it, unless it is kept
    }
    if (!request_.permeability && !disperses) return;
    if (request_.periodic && whole().porosity == 1) {
      found_.notes.push_back(fmt::format(
          "nothing resists the flow along {}, so there is no permeability", "xyz"[axis]));
      return;
    }
    if (request_.flow.equations == FlowEquations::navier_stokes) {
      whole().permeability[axis] =
          lattice_boltzmann_permeability(topology, axis, request_.flow, backend_);
      return;
    }
    PoreFlux& flux = solves.flow;
    if (!solves.permeability)
      solves.permeability = stokes_permeability(topology, axis, request_.smooth_walls,
                                                request_.flow, backend_, &flux);
    whole().permeability[axis] = solves.permeability;
    if (flux.is_reversed) flux.reverse();
    describe_flow(topology, flux);
    if (request_.dispersion.is_reversed) flux.reverse();
    for (const double peclet : request_.peclets) {
      post_status(fmt::format("dispersion at a Peclet number of {:.3g}", peclet));
      add_dispersion(topology, flux, peclet, request_.dispersion, levels_,
                     backend_.engines.laplace);
      check_dispersion(topology, axis);
    }
    post_status("");
  }

  void describe_flow(const Topology& topology, const PoreFlux& flow) {
    const double area = std::pow(topology.grid().spacing, 2);
    share_out(topology, flow, [&](Properties& block, double conductivity) {
      block.permeability[flow.axis] = area * conductivity;
    });
    if (request_.permeability)
      found_.grid_error[flow.axis] = permeability_grid_error(topology, flow);
    if (!request_.periodic) return;
    Point sum;
    topology.for_each_node(
        [&](int node, const Index3& site) { sum += flow.at(topology, node, site); });
    ranks::sum_in_place(sum);
    fluxes_[flow.axis] = area / static_cast<double>(product(topology.size())) * sum;
    (*fluxes_[flow.axis])[flow.axis] = *whole().permeability[flow.axis];
  }

  void check_dispersion(const Topology& topology, int axis) {
    const Dispersion& found = whole().dispersion[axis].back();
    const auto note = [&](const char* text) {
      found_.notes.push_back(fmt::format("along {} at a Peclet number of {:.3g}, {}", "xyz"[axis],
                                         found.peclet, text));
    };
    if (found.peclet == 0) return;
    if (!request_.periodic && found.dispersivity > found_.size[axis] * found_.voxel &&
        found.coefficient * *whole().formation_factor[axis] * whole().connected_porosity > 2)
      note("the dispersivity exceeds the sample's length, so it holds for no longer one");
    if (request_.periodic && found.peclet > 30 * request_.refine)
      note("the voxels may not resolve the solute's boundary layers; compare with refined ones");
    if (request_.periodic && Clusters(topology).count() > 1)
      note(
          "several paths never meet; the dispersion is that within them, without their drifting "
          "apart");
  }

  /// The permeability tensor, made symmetric as the exact one is. It is empty until all axes are
  /// done.
  [[nodiscard]] std::vector<std::vector<double>> tensor() const {
    std::vector<std::vector<double>> rows(found_.dimension);
    for (int row = 0; row < found_.dimension; ++row) {
      for (int column = 0; column < found_.dimension; ++column) {
        if (!fluxes_[row] || !fluxes_[column]) return {};
        rows[row].push_back(((*fluxes_[row])[column] + (*fluxes_[column])[row]) / 2);
      }
    }
    return rows;
  }

  const UpscaleRequest& request_;
  const ComputeBackend& backend_;
  std::array<bool, 3> periodic_;
  Topology all_pores_;
  Grid connected_;
  std::vector<Blocks> levels_;                  // the whole image first
  std::array<std::optional<Point>, 3> fluxes_;  // by axis of the force: a column of the tensor
  Upscaled found_;                              // what is not in the levels
};

}  // namespace

Upscaled upscale(const Grid& grid, const UpscaleRequest& request, const ComputeBackend& backend) {
  PW_ASSERT(request.refine >= 1);
  Upscaling upscaling(grid, request, backend);
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (!request.axes[axis]) continue;
    in_context(fmt::format("along {}", "xyz"[axis]), [&] { upscaling.add_axis(axis); });
    if (request.on_axis) request.on_axis(upscaling.result(), axis);
  }
  return upscaling.result();
}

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

std::optional<double> lattice_permeability(const Grid& pores, const std::array<bool, 3>& wraps,
                                           int axis, const ComputeBackend& backend) {
  const Topology all_pores = topology_of(as_sample(pores), wraps);
  const Grid& grid = all_pores.grid();
  bool has_walls = porosity_of(grid) < 1;
  for (int across = 0; across < grid.dimension; ++across)
    has_walls = has_walls || (across != axis && !wraps[across]);
  if (!has_walls || (grid.size[axis] == 1 && !wraps[axis])) return std::nullopt;
  if (grid.mask && !grid.mask->is_straight[axis]) return std::nullopt;
  const Topology topology = topology_of(spanning_pores(all_pores, axis), wraps);
  if (!ranks::any(topology.nodes() > 0)) return 0;
  return stokes_permeability(topology, axis, pores.has_smooth_walls(), UpscaleRequest().flow,
                             backend, nullptr) /
         (grid.mask ? grid.mask->share : 1);
}

}  // namespace poreweave
