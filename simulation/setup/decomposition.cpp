#include "simulation/setup/decomposition.hpp"

#include <fmt/format.h>

#include "core/grid/mask.hpp"
#include "core/grid/slabs.hpp"
#include "core/machine/memory.hpp"
#include "core/problem/lattice_memory.hpp"
#include "core/tolerances.hpp"
#include "simulation/setup/inner_sources.hpp"
#include "simulation/setup/meshing.hpp"
#include "simulation/setup/subcell_data.hpp"
#include "simulation/setup/window_shapes.hpp"
#include "simulation/setup/windows.hpp"

namespace poreweave {
namespace {

std::shared_ptr<const Grid> read_grid(const PoreSpace& pores, WarningLog& warnings) {
  std::vector<std::string> notes;
  const auto grid = std::make_shared<Grid>(read_pores(pores, notes));
  for (const std::string& note : notes) warnings.add_line(note);
  return grid;
}

LatticeState make_lattice_state(const Problem& problem, const SubdomainSettings& settings,
                                RunState& run) {
  LatticeState state{{{settings}}, settings.lattice()};
  state.grid = read_grid(settings.lattice()->pores, run.warnings);
  resolve_blocks(problem, state);
  const Grid& grid = *(state.first_grid = state.grid);
  state.region = region_of(grid);
  state.spacing = grid.spacing;
  state.resolves_pores = state.asynchronous = true;
  state.memory =
      lattice_node_memory(problem, *settings.lattice()) * static_cast<double>(count_pores(grid));
  if (grid.voxels)
    run.fingerprint["subdomain." + settings.name + ".image.file"] =
        fmt::format("pores {:x}", digest_of(grid));
  return state;
}

void join_periodic_sides(const Problem& problem, int axis, SubdomainStates& subdomains) {
  const Box bounds = bounds_of(subdomains);
  const double tolerance = length_tolerance(subdomains);
  const int side = 2 * axis + (problem.boundaries[2UL * axis].declared ? 0 : 1);
  for (SubdomainState& state : subdomains) {
    const auto reaches = [&](int which) {
      return std::abs(side_position(state.region->bounds(), which) -
                      side_position(bounds, which)) <= tolerance;
    };
    if (reaches(side) != reaches(side ^ 1)) {
      throw InputError(
          problem.boundaries[side].origin,
          fmt::format("subdomain \"{}\" reaches only one of {} and {}; a subdomain at a periodic "
                      "side must span the domain",
                      state.name, side_names[side], side_names[side ^ 1]));
    }
    if (reaches(side) && state.resolves_pores && state.lattice()->grid->footprint) {
      throw InputError(
          problem.boundaries[side].origin,
          fmt::format("the window \"{}\" reaches it, and only a box can be periodic", state.name));
    }
    state.wraps[axis] = reaches(side);
  }
}

/// See RunState::volume.
std::optional<double> domain_volume(const RunState& run, int dimension) {
  const Box bounds = bounds_of(run.subdomains);
  const double tolerance = length_tolerance(run.subdomains);
  const auto fills = [&](const Region& region) {
    return region.measure() > (1 - rounding_margin) * region.bounds().volume(dimension);
  };
  std::array<bool, 3> all_span{true, true, true};
  bool are_boxes = true;
  for (const SubdomainState& state : run.subdomains) {
    if (!state.thickness.empty()) return std::nullopt;
    const MeshState* mesh = state.mesh();
    const bool is_cut = mesh != nullptr && std::ranges::count(mesh->cells.is_on(), false) > 0;
    const auto region = is_cut ? std::make_shared<Region>(mesh->settings->mesh) : state.region;
    const Point missing = bounds.size() - region->bounds().size();
    const auto mask = mesh == nullptr ? state.lattice()->grid->mask : nullptr;
    const bool is_whole = mesh != nullptr || !state.lattice()->grid->footprint;
    if (norm(missing) <= tolerance && is_whole) return region->measure() * (mask ? mask->share : 1);
    for (int axis = 0; axis < 3; ++axis)
      all_span[axis] = all_span[axis] && missing[axis] <= tolerance;
    are_boxes = are_boxes && fills(*region) && !mask;
  }
  // Boxes in a row, without gaps.
  if (are_boxes && std::ranges::count(all_span, false) == 1) return bounds.volume(dimension);
  return std::nullopt;
}

void read_scans(RunState& run) {
  for (MeshState& state : run.subdomains.meshes()) {
    const std::optional<MediumSource>& medium = state.settings->medium;
    const auto* pores = medium ? std::get_if<PoreSpace>(&medium->pores) : nullptr;
    if (pores == nullptr) continue;
    state.scan = read_grid(*pores, run.warnings);
    run.fingerprint["subdomain." + state.name + ".medium.image.file"] =
        fmt::format("pores {:x}", digest_of(*state.scan));
  }
}

/// Gives each mesh, the costliest first, to the rank with the least load so far. The estimated
/// memory stands for the cost, since it grows with the factors as the time of a solve does.
void assign_hosts(std::deque<MeshState>& meshes) {
  std::vector<SubdomainState*> hosted;
  for (MeshState& state : meshes) hosted.push_back(&state);
  std::ranges::stable_sort(hosted, std::greater{}, &SubdomainState::memory);
  std::vector<double> loads(ranks::count());
  for (SubdomainState* state : hosted) {
    const auto idlest = std::min_element(loads.rbegin(), loads.rend());  // the root last: it writes
    *idlest += state->memory;
    state->host = static_cast<int>(loads.rend() - idlest) - 1;
  }
}

}  // namespace

Grid read_pores(const PoreSpace& pores, std::vector<std::string>& notes) {
  Grid grid = pores.shape;
  allocate_slab(grid);
  if (pores.mark_solid) pores.mark_solid(grid, notes);
  partition_slabs(grid);
  return grid;
}

RunState decompose(const Problem& problem) {
  RunState run;
  run.clock.timeline = &problem;
  run.exchange = problem.coupling.exchange;
  run.is_coupled = problem.subdomains.size() > 1;
  for (const std::string& note : problem.notes) run.warnings.add_line(note);
  run.fingerprint = problem.fingerprint;
  double memory = 0;
  const auto add = [&](std::size_t k, auto state) {
    require_memory(memory += state.memory, state.origin, "use fewer cells or sites");
    run.subdomains.add(k, std::move(state));
  };
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    if (problem.subdomains[k].lattice() != nullptr)
      add(k, make_lattice_state(problem, problem.subdomains[k], run));
  }
  choose_windows(problem, run);
  for (std::size_t k = 0; k < problem.subdomains.size(); ++k) {
    if (problem.subdomains[k].mesh() != nullptr)
      add(k, make_mesh_state(problem, problem.subdomains[k], run.subdomains.lattices()));
  }
  check_inner_sources(problem, run);
  read_scans(run);
  choose_mortar_spacings(problem, run);
  for (int axis = 0; axis < problem.dimension; ++axis) {
    if (problem.boundaries[2UL * axis].type == BoundaryType::periodic)
      join_periodic_sides(problem, axis, run.subdomains);
  }
  run.volume = domain_volume(run, problem.dimension);
  survey_data(problem, run);
  assign_hosts(run.subdomains.meshes());
  return run;
}

}  // namespace poreweave
