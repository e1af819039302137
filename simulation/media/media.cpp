#include "simulation/media/media.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <numeric>

#include "core/grid/slabs.hpp"
#include "io/files.hpp"
#include "io/upscale_cache.hpp"
#include "numerics/upscaling/block_sums.hpp"
#include "simulation/media/medium_cells.hpp"
#include "simulation/media/window_calibration.hpp"
#include "simulation/upscaling/permeameter.hpp"

namespace poreweave {
namespace {

/// Part of each key in the cache. Raise it with any change that upscaling's results would show.
constexpr int upscaling_version = 2;

template <class Visit>
void for_each_medium(RunState& run, const Visit& visit) {
  for (MeshState& mesh : run.subdomains.meshes()) {
    if (mesh.settings->medium) visit(*mesh.settings->medium, mesh);
  }
}

/// The film on reacting walls is found with the dispersion.
bool needs_dispersion(const MediumSource& source, const MeshState& mesh) {
  return source.disperses || mesh.settings->rock.has_value();
}

std::string key_of(const UpscaleRequest& request) {
  const DispersionRequest& dispersion = request.dispersion;
  std::string key =
      fmt::format("_{:d}{:d}{:d}", dispersion.spreading, dispersion.film, dispersion.is_reversed);
  for (const auto& footprint : {dispersion.windows, request.left_out}) {
    const std::vector<VoxelBox> boxes = footprint ? footprint->boxes() : std::vector<VoxelBox>{};
    key += fmt::format("_{:x}", checksum(std::as_bytes(std::span(boxes))));
  }
  return key;
}

/// The voxels of a mesh's scan that windows resolve. It is null if they are none, or nearly all.
std::shared_ptr<const Footprint> windows_in(const RunState& run, const MediumSource& source,
                                            const MeshState& mesh) {
  constexpr double most_resolved = 0.9;  // the rest would be too little rock to measure
  const auto* lattice = std::get_if<std::size_t>(&source.pores);
  const Grid* scan =
      lattice != nullptr ? run.subdomains[*lattice].lattice()->whole_grid.get() : mesh.scan.get();
  // A periodic scan is a sample of the medium, wherever it lies.
  if (scan == nullptr || source.periodic) return nullptr;
  std::vector<VoxelBox> boxes;
  for (const SubdomainState& other : run.subdomains) {
    for (const Box& box : other.boxes) {
      const Box part = box.within(scan->bounds);
      VoxelBox& voxels = boxes.emplace_back(VoxelBox{{}, {1, 1, 1}});
      for (int axis = 0; axis < scan->dimension; ++axis) {
        const auto voxel_at = [&](const Point& x) {
          return static_cast<int>(std::lround((x[axis] - scan->bounds.min[axis]) / scan->spacing));
        };
        std::tie(voxels.low[axis], voxels.high[axis]) =
            std::pair(voxel_at(part.min), voxel_at(part.max));
      }
    }
  }
  auto windows = std::make_shared<const Footprint>(scan->size, boxes);
  const double share =
      static_cast<double>(windows->voxels()) / static_cast<double>(product(scan->size));
  return share > 0 && share <= most_resolved ? windows : nullptr;
}

void warn_of_unlike_windows(const MediumSource& source, double porosity, RunState& run) {
  constexpr double notable_contrast = 0.05;  // a fracture that adds so much may well rule the flow
  for (const LatticeState& lattice : run.subdomains.lattices()) {
    if (!lattice.is_window) continue;
    // A window of chosen blocks is there because its pores are unlike the rest.
    if (lattice.whole_grid ||
        std::abs(porosity_of(*lattice.grid) / porosity - 1) > notable_contrast)
      run.warnings.add(source.origin,
                       {fmt::format("it is uniform, so the mesh also counts what the window \"{}\" "
                                    "resolves; give it as an image with a block",
                                    lattice.name)});
  }
}

/// Upscales the source's pores, unless the result is in the cache.
Upscaled upscaled(const Problem& problem, RunState& run, const MediumSource& source,
                  const MeshState& mesh, UpscaleRequest request, const ComputeBackend& backend) {
  const auto* lattice = std::get_if<std::size_t>(&source.pores);
  const Grid& pores =
      lattice != nullptr ? run.subdomains[*lattice].lattice()->described() : *mesh.scan;
  const Grid sample = as_sample(pores);
  request.smooth_walls = pores.has_smooth_walls();
  request.periodic = source.periodic;
  if (source.block) request.block_edges.assign(1, *source.block);
  const std::string key =
      fmt::format("medium{}_{:016x}_{}_{}_{:d}{:d}{:d}_{:d}_{}_{}{}", upscaling_version,
                  digest_of(sample), fmt::join(sample.size, "x"), sample.spacing, request.periodic,
                  request.smooth_walls, request.permeability, fmt::join(request.axes, ""),
                  source.block.value_or(0), fmt::join(request.peclets, ""), key_of(request));
  Upscaled found;
  in_subdomain(lattice != nullptr ? run.subdomains[*lattice].name : mesh.name, [&] {
    found = cached_upscaling(
        problem.cache, key, [&] { return upscale(sample, request, backend); }, run.warnings);
  });
  return found;
}

/// One diffusivity for all species: the geometric mean of those that are positive.
double mean_diffusivity(const Problem& problem, const MeshState& mesh) {
  double logarithms = 0;
  int count = 0;
  for (const Species& species : problem.species) {
    const double diffusivity =
        species.diffusivity(mesh.region->mesh().bounds(0).centre(), problem.end / 2);
    if (!(diffusivity > 0)) continue;
    logarithms += std::log(diffusivity);
    ++count;
  }
  return count > 0 ? std::exp(logarithms / count) : 0;
}

/// Means of Darcy's flux over a mesh.
struct MeanFlux {
  Point magnitudes;  // of each component
  Point net;
};

MeanFlux mean_flux(const Problem& problem, const MeshState& mesh) {
  MeanFlux sum;
  const auto add = [&](int axis, double flux) {
    sum.magnitudes[axis] += std::abs(flux);
    sum.net[axis] += flux;
  };
  double count = 0;
  if (mesh.flow) {
    for (int axis = 0; axis < problem.dimension; ++axis) {
      for (const double flux : mesh.flow->fields.velocity[axis]) add(axis, flux);
    }
    ranks::sum_in_place(sum.magnitudes);
    ranks::sum_in_place(sum.net);
    count = static_cast<double>(ranks::sum(mesh.flow->fields.pressure.size()));
  } else {
    const Mesh& cells = mesh.region->mesh();
    for (const double t : problem.sample_times(problem.flow_varies_in_time())) {
      for (std::size_t cell = 0; cell < cells.cells.size(); ++cell, ++count) {
        const Point flux = problem.velocity_at(cells.bounds(cell).centre(), t);
        for (int axis = 0; axis < problem.dimension; ++axis) add(axis, flux[axis]);
      }
    }
  }
  return {1 / count * sum.magnitudes, 1 / count * sum.net};
}

/// Interpolates the entries linearly in log Pe, and takes the nearest outside their range. The
/// exchange rate is interpolated as a multiple of Pe, so that it grows with the flow.
Dispersion interpolated(std::vector<Dispersion> entries, double peclet) {
  std::ranges::sort(entries, {}, &Dispersion::peclet);
  const auto above = std::ranges::lower_bound(entries, peclet, {}, &Dispersion::peclet);
  const Dispersion& high = above != entries.end() ? *above : entries.back();
  const Dispersion& low = above != entries.begin() && (above - 1)->peclet > 0 ? *(above - 1) : high;
  const double share =
      &low == &high ? 0 : std::log(peclet / low.peclet) / std::log(high.peclet / low.peclet);
  Dispersion between{peclet};
  for (const auto member :
       {&Dispersion::coefficient, &Dispersion::dispersivity, &Dispersion::mobile_porosity,
        &Dispersion::mobile_dispersivity, &Dispersion::immobile_porosity})
    between.*member = std::lerp(low.*member, high.*member, share);
  for (const auto member :
       {&Dispersion::transverse_dispersivity, &Dispersion::film, &Dispersion::mobile_film}) {
    if (low.*member && high.*member)
      between.*member = std::lerp(*(low.*member), *(high.*member), share);
  }
  between.exchange_rate =
      peclet * std::lerp(low.exchange_rate / low.peclet, high.exchange_rate / high.peclet, share);
  return between;
}

/// Gives the medium and each of its blocks one dispersion along the axis, at that Péclet number.
void interpolate_dispersion(const Upscaled& from, int axis, double peclet, Upscaled& medium) {
  medium.dispersion[axis] = {interpolated(from.dispersion[axis], peclet)};
  for (std::size_t k = 0; !medium.blocks.empty() && k < medium.blocks[0].properties.size(); ++k)
    medium.blocks[0].properties[k].dispersion[axis] = {
        interpolated(from.blocks[0].properties[k].dispersion[axis], peclet)};
}

/// A warning if the entries do not bracket the Péclet number to a factor of two; otherwise empty.
std::string gap_in(std::span<const Dispersion> entries, int axis, double peclet) {
  const auto is_below = [&](const Dispersion& each) {
    return each.peclet > 0 && each.peclet <= 2 * peclet;
  };
  const auto is_above = [&](const Dispersion& each) { return each.peclet >= peclet / 2; };
  if (std::ranges::any_of(entries, is_below) && std::ranges::any_of(entries, is_above)) return {};
  return fmt::format(
      "the summary has no dispersion along {} near this run's Peclet number, so the mesh takes {}; "
      "upscale with --peclet {:.2g}, or give a dispersivity",
      "xyz"[axis], entries.empty() ? "none" : "the nearest", peclet);
}

}  // namespace

MediaSolves upscale_media(const Problem& problem, RunState& run, const ComputeBackend& backend) {
  MediaSolves solves;
  const std::optional<int> flooded =
      problem.flow ? flooded_axis(*problem.flow, problem.dimension) : std::nullopt;
  for_each_medium(run, [&](const MediumSource& source, MeshState& mesh) {
    UpscaleRequest request;
    request.permeability = problem.flow.has_value();
    if (flooded && needs_dispersion(source, mesh)) request.kept = &(solves[mesh.name] = {*flooded});
    const auto windows = windows_in(run, source, mesh);
    if (windows && mesh.scan && source.block)
      request.left_out = in_shared_blocks(*windows, Blocks(mesh.scan->size, *source.block));
    Upscaled& medium = mesh.upscaled.emplace(
        source.needs_upscaling() ? upscaled(problem, run, source, mesh, request, backend)
                                 : std::get<Upscaled>(source.pores));
    if (windows && !source.block) warn_of_unlike_windows(source, medium.porosity, run);
    medium.dispersion = {};
    for (Blocks& blocks : medium.blocks) {
      for (Properties& block : blocks.properties) block.dispersion = {};
    }
    if (const auto* lattice = std::get_if<std::size_t>(&source.pores);
        lattice != nullptr && !medium.notes.empty())
      throw InputError(source.origin,
                       fmt::format("in \"{}\" {}", run.subdomains[*lattice].name, medium.notes[0]));
    if (mesh.scan) {
      const ByAxis& conducting = problem.flow ? medium.permeability : medium.formation_factor;
      if (std::ranges::none_of(conducting,
                               [](const std::optional<double>& value) { return value > 0; }))
        throw InputError(source.origin, fmt::format("{}", fmt::join(medium.notes, "; ")));
      for (const std::string& note : medium.notes) run.warnings.add(source.origin, {note});
    }
    if (!assign_conductivities(source, problem.dimension, mesh))
      run.warnings.add(
          source.origin,
          {"some cells lie outside the scan, and take the properties of the whole scan"});
    medium.notes.clear();
    calibrate_to_windows(problem, run, mesh, backend);
  });
  return solves;
}

void upscale_dispersion(const Problem& problem, RunState& run, MediaSolves solves,
                        const ComputeBackend& backend) {
  for_each_medium(run, [&](const MediumSource& source, MeshState& mesh) {
    const bool reacts = mesh.settings->rock.has_value();
    if (!needs_dispersion(source, mesh) || !problem.has_flow()) return;
    Upscaled& medium = *mesh.upscaled;
    const auto [flux, net_flux] = mean_flux(problem, mesh);
    const auto axis = static_cast<int>(std::ranges::max_element(flux) - flux.begin());
    const double pace = norm(flux) / medium.connected_porosity * medium.voxel;
    if (!(pace > 0) || !medium.formation_factor[axis]) return;
    const double most = source.periodic ? 30 : 1000;
    const double peclet = std::min(most, pace / mean_diffusivity(problem, mesh));
    if (peclet == most) {
      run.warnings.add(
          source.origin,
          {fmt::format("the Peclet number of a voxel is above {:g}, so the mesh takes the "
                       "dispersion at that",
                       most)});
    }
    UpscaleRequest request;
    request.axes = {axis == 0, axis == 1, axis == 2};
    request.permeability = false;
    if (const auto kept = solves.find(mesh.name); kept != solves.end())
      request.kept = &kept->second;
    request.dispersion = {source.disperses, reacts, net_flux[axis] < -flux[axis] / 2,
                          windows_in(run, source, mesh)};
    // The Péclet number is rounded to 2%, so that a run much like the last finds it in the cache.
    constexpr double steps_an_e_fold = 50;
    request.peclets = {std::exp(std::round(steps_an_e_fold * std::log(peclet)) / steps_an_e_fold)};
    const Upscaled found = source.needs_upscaling()
                               ? upscaled(problem, run, source, mesh, request, backend)
                               : std::get<Upscaled>(source.pores);
    if (const std::string gap = gap_in(found.dispersion[axis], axis, peclet);
        !gap.empty() && source.disperses && !source.needs_upscaling())
      run.warnings.add(source.origin, {gap});
    if (reacts && std::ranges::none_of(found.dispersion[axis], [](const Dispersion& each) {
          return each.film.has_value();
        })) {
      run.warnings.add(
          source.origin,
          {fmt::format("the summary has no film_thickness along {}, so diffusion does not limit "
                       "the mesh's wall rates; upscale again with --peclet {:.2g}",
                       "xyz"[axis], peclet)});
    }
    if (std::ranges::none_of(found.dispersion[axis],
                             [](const Dispersion& each) { return each.peclet > 0; }))
      return;
    interpolate_dispersion(found, axis, peclet, medium);
    mesh.medium_diffusivity = pace / peclet;
    assign_dispersion(source, mesh);
  });
}

void restore_media(const Problem& problem, RunState& run) {
  for_each_medium(run, [&](const MediumSource& source, MeshState& mesh) {
    if (!mesh.upscaled) return;
    assign_conductivities(source, problem.dimension, mesh);
    assign_dispersion(source, mesh);
  });
}

}  // namespace poreweave
