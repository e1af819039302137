#include "simulation/setup/window_shapes.hpp"

#include <fmt/format.h>

#include "core/disjoint_sets.hpp"
#include "core/grid/slabs.hpp"
#include "simulation/setup/decomposition.hpp"

namespace poreweave {
namespace {

/// The minerals of a box of voxels, in a grid of its own.
void copy_minerals(const Grid& from, const Index3& low, const Index3& to_low, const Index3& size,
                   const Grid& to, std::vector<std::int8_t>& minerals) {
  for_each_index(size, [&](const Index3& k) {
    minerals[flatten({to_low[0] + k[0], to_low[1] + k[1], to_low[2] + k[2]}, to.size)] =
        static_cast<std::int8_t>(from.mineral_at({low[0] + k[0], low[1] + k[1], low[2] + k[2]}));
  });
}

/// A footprint that fills its grid is none.
void set_footprint(Footprint footprint, Grid& grid) {
  if (footprint.voxels() < product(grid.size))
    grid.footprint = std::make_shared<Footprint>(std::move(footprint));
}

int block_edge(const Problem& problem, const LatticeSettings& settings) {
  constexpr int usual_edge = 32;
  for (const SubdomainSettings& other : problem.subdomains) {
    const MeshSettings* mesh = other.mesh();
    if (!settings.block && mesh != nullptr && mesh->medium && mesh->medium->block)
      return *mesh->medium->block;
  }
  return settings.block.value_or(usual_edge);
}

Footprint chosen_blocks(const Grid& grid, const Expression& resolve, int edge) {
  const Blocks blocks(grid.size, edge);
  Footprint::Cuts cuts;
  for (int axis = 0; axis < 3; ++axis) {
    for (int layer = 0; layer < blocks.counts[axis]; ++layer) cuts[axis].push_back(layer * edge);
    cuts[axis].push_back(grid.size[axis]);
  }
  std::vector<bool> resolved;
  for_each_index(blocks.counts, [&](const Index3& block) {
    VoxelBox box;
    for (int axis = 0; axis < 3; ++axis)
      std::tie(box.low[axis], box.high[axis]) =
          std::pair(cuts[axis][block[axis]], cuts[axis][block[axis] + 1]);
    resolved.push_back(resolve.checked(grid.box_of(box).centre(), 0, Range::any) != 0);
  });
  return {std::move(cuts), std::move(resolved)};
}

/// A lattice's cells in the grid of voxels that starts at `corner`, if they are that grid's.
std::optional<VoxelBox> voxels_of(const Grid& grid, const Point& corner) {
  VoxelBox box{{}, {1, 1, 1}};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double offset = grid.bounds.min[axis] - corner[axis];
    if (std::abs(std::remainder(offset, grid.spacing)) > length_tolerance(grid.spacing))
      return std::nullopt;
    box.low[axis] = static_cast<int>(std::lround(offset / grid.spacing));
    box.high[axis] = box.low[axis] + grid.size[axis] - (grid.voxels ? 0 : 1);
  }
  return box;
}

bool may_be_joined(const Problem& problem, std::size_t k) {
  const LatticeSettings* lattice = problem.subdomains[k].lattice();
  const auto is_source = [&](const SubdomainSettings& other) {
    const auto* medium = other.mesh() != nullptr ? &other.mesh()->medium : nullptr;
    const auto* from =
        medium != nullptr && *medium ? std::get_if<std::size_t>(&(*medium)->pores) : nullptr;
    return from != nullptr && *from == k;
  };
  if (lattice == nullptr) return false;
  const Grid& grid = lattice->pores.shape;
  return (lattice->pores.mark_solid || problem.coupling.windows == Windows::all) &&
         !lattice->resolve && !grid.mask && grid.padding == Index3{} &&
         lattice->stencil == axis_stencil(grid.dimension) &&
         lattice->boundary_scheme == BoundaryScheme::mirror &&
         std::ranges::none_of(problem.subdomains, is_source);
}

bool touch_and_match(const LatticeSettings& a, const LatticeSettings& b) {
  const Grid& first = a.pores.shape;
  const Grid& second = b.pores.shape;
  const double tolerance = length_tolerance(first.spacing);
  const auto grown = [&](double by) { return first.bounds.grown(diagonal(first.dimension, by)); };
  const auto settings = [](const LatticeSettings& it) {
    return std::tie(it.collision, it.stabilization, it.precision, it.substeps, it.bulk_density,
                    it.pores.shape.voxels);
  };
  return grown(4 * tolerance).meets(second.bounds) && !grown(-4 * tolerance).meets(second.bounds) &&
         std::abs(first.spacing - second.spacing) * std::ranges::max(second.size) < tolerance &&
         voxels_of(second, first.bounds.min) && settings(a) == settings(b);
}

/// Reads each part on all ranks, and closes its solid in this rank's slab of the whole.
void mark_parts(std::span<const PoreSpace> parts, std::span<const VoxelBox> boxes, Grid& slab,
                std::vector<std::string>& notes) {
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Grid part = read_pores(parts[k], notes);
    std::vector<std::uint8_t> own;
    part.for_each_own_site([&](const Index3& /*site*/, std::size_t place) {
      own.push_back(part.pore[place] ? 1 : 0);
    });
    const std::vector<std::uint8_t> all = ranks::concatenated(std::move(own));
    auto next = all.begin();
    for (int rank = 0; rank < ranks::count(); ++rank) {
      for_each_index(part.slab_of(rank).first, part.slab_of(rank).second, [&](Index3 site) {
        for (int axis = 0; axis < 3; ++axis) site[axis] += boxes[k].low[axis];
        const bool is_pore = *next++ != 0;
        if (slab.owns(site)) slab.set_pore(site, is_pore);
      });
    }
  }
}

// A box of nodes becomes voxels, which sample its solid at their centres.
PoreSpace joined_pores(std::vector<PoreSpace> parts) {
  PoreSpace whole{parts[0].shape};
  Grid& grid = whole.shape;
  for (const PoreSpace& part : parts) grid.bounds.include(part.shape.bounds);
  std::vector<VoxelBox> boxes;
  for (PoreSpace& part : parts) {
    const VoxelBox& box = boxes.emplace_back(voxels_of(part.shape, grid.bounds.min).value());
    for (int axis = 0; axis < 3; ++axis) {
      part.shape.size[axis] = box.high[axis] - box.low[axis];
      grid.size[axis] =
          boxes.size() == 1 ? box.high[axis] : std::max(grid.size[axis], box.high[axis]);
    }
    part.shape.voxels = true;
    whole.remarks.insert(whole.remarks.end(), part.remarks.begin(), part.remarks.end());
  }
  grid.samples_a_shape = !std::exchange(grid.voxels, true);
  set_footprint({grid.size, boxes}, grid);
  if (std::ranges::any_of(parts,
                          [](const PoreSpace& it) { return it.shape.minerals != nullptr; })) {
    std::vector<std::int8_t> minerals(product(grid.size), -1);
    for (std::size_t k = 0; k < parts.size(); ++k)
      copy_minerals(parts[k].shape, {}, boxes[k].low, parts[k].shape.size, grid, minerals);
    grid.minerals = std::make_shared<std::vector<std::int8_t>>(std::move(minerals));
  }
  whole.mark_solid = [parts = std::move(parts), boxes](Grid& slab,
                                                       std::vector<std::string>& notes) {
    mark_parts(parts, boxes, slab, notes);
  };
  return whole;
}

/// Whether some lattices can be one window. If not, they keep their overlaps.
bool can_be_a_window(const Problem& problem, std::span<const PoreSpace> parts) {
  const Grid& first = parts[0].shape;
  const auto meets_a_part = [&](const auto& meets) {
    return std::ranges::any_of(parts, [&](const PoreSpace& part) {
      return meets(
          part.shape.bounds.grown(diagonal(first.dimension, 4 * length_tolerance(first.spacing))));
    });
  };
  Box whole;
  double volume = 0;
  for (const PoreSpace& part : parts) {
    whole.include(part.shape.bounds);
    volume += part.shape.bounds.volume(first.dimension);
  }
  const bool is_box = whole.volume(first.dimension) < volume + first.cell_volume() / 2;
  std::size_t lattices = 0;  // that meet a part, as each part does
  bool has_mesh = false;
  for (const SubdomainSettings& other : problem.subdomains) {
    if (const LatticeSettings* lattice = other.lattice()) {
      lattices +=
          meets_a_part([&](const Box& box) { return box.meets(lattice->pores.shape.bounds); }) ? 1
                                                                                               : 0;
      continue;
    }
    const Region mesh(other.mesh()->mesh);
    if (!meets_a_part([&](const Box& box) { return mesh.cover(box) != Cover::none; })) continue;
    if (!is_box && !other.mesh()->spacing) return false;
    has_mesh = true;
  }
  return has_mesh && lattices == parts.size();
}

bool allows_joining(const Problem& problem) {
  const auto is_mesh = [](const SubdomainSettings& it) { return it.mesh() != nullptr; };
  const auto is_periodic = [](const Boundary& it) { return it.type == BoundaryType::periodic; };
  return problem.coupling.joins_lattices && problem.coupling.windows != Windows::none &&
         !problem.velocity_names_time && std::ranges::any_of(problem.subdomains, is_mesh) &&
         std::ranges::none_of(problem.boundaries, is_periodic) &&
         (!problem.flow || problem.flow->equations != FlowEquations::navier_stokes);
}

}  // namespace

Problem with_lattices_joined(Problem problem) {
  if (!allows_joining(problem)) return problem;
  std::vector<SubdomainSettings>& all = problem.subdomains;
  const auto count = static_cast<int>(all.size());
  DisjointSets sets(all.size());
  for (int second = 0; second < count; ++second) {
    for (int first = 0; first < second; ++first) {
      if (may_be_joined(problem, first) && may_be_joined(problem, second) &&
          touch_and_match(*all[first].lattice(), *all[second].lattice()))
        sets.join(first, second);
    }
  }
  std::vector<SubdomainSettings> kept;
  std::vector<std::size_t> places;  // by subdomain of the case: its place among those kept
  std::vector<bool> is_joined(all.size());
  for (int k = 0; k < count; ++k) {
    places.push_back(kept.size());
    if (is_joined[k]) continue;
    kept.push_back(all[k]);
    std::vector<PoreSpace> parts;
    std::vector<LatticePart> names;
    for (int other = k; other < count; ++other) {
      if (sets.root(other) != k || all[other].lattice() == nullptr) continue;
      parts.push_back(all[other].lattice()->pores);
      names.push_back({all[other].name, parts.back().shape.bounds});
    }
    if (parts.size() < 2 || !can_be_a_window(problem, parts)) continue;
    for (int other = k; other < count; ++other)
      is_joined[other] = is_joined[other] || sets.root(other) == k;
    auto& lattice = std::get<LatticeSettings>(kept.back().method);
    lattice.pores = joined_pores(std::move(parts));
    for (const LatticePart& part : names)
      problem.fingerprint[joined_lattices_key] += part.name + " ";
    lattice.parts = std::move(names);
  }
  for (SubdomainSettings& settings : kept) {
    auto* mesh = std::get_if<MeshSettings>(&settings.method);
    auto* from =
        mesh != nullptr && mesh->medium ? std::get_if<std::size_t>(&mesh->medium->pores) : nullptr;
    if (from != nullptr) *from = places[*from];
  }
  all = std::move(kept);
  return problem;
}

void resolve_blocks(const Problem& problem, LatticeState& lattice) {
  const LatticeSettings& settings = *lattice.settings;
  if (!settings.resolve) return;
  const Grid& whole = *(lattice.whole_grid = lattice.grid);
  const int edge = block_edge(problem, settings);
  const Footprint chosen = chosen_blocks(whole, *settings.resolve, edge);
  if (chosen.voxels() == 0) {
    throw InputError(settings.resolve->origin(),
                     fmt::format("it holds at the centre of no block of {} cells; widen it, or "
                                 "lower block",
                                 edge));
  }
  const VoxelBox kept = chosen.bounds();
  Grid grid = trimmed(
      whole, kept.low,
      {whole.size[0] - kept.high[0], whole.size[1] - kept.high[1], whole.size[2] - kept.high[2]});
  grid.bounds = whole.box_of(kept);
  if (whole.minerals) {
    std::vector<std::int8_t> minerals(product(grid.size));
    copy_minerals(whole, kept.low, {}, grid.size, grid, minerals);
    grid.minerals = std::make_shared<std::vector<std::int8_t>>(std::move(minerals));
  }
  set_footprint(chosen.trimmed(), grid);
  if (grid.footprint && grid.dimension == 1)
    throw InputError(settings.resolve->origin(),
                     "it holds in separate intervals; give each its own lattice");
  partition_slabs(grid);
  lattice.resolved_share = static_cast<double>(count_pores(grid)) /
                           static_cast<double>(std::max<std::size_t>(1, count_pores(whole)));
  lattice.grid = std::make_shared<Grid>(std::move(grid));
}

std::shared_ptr<const Region> region_of(const Grid& grid) {
  if (!grid.footprint) return std::make_shared<Region>(grid.bounds, grid.dimension);
  const Footprint::Cuts& cuts = grid.footprint->cuts();
  Box numbers{{}, {}};
  Index3 counts{1, 1, 1};
  for (int axis = 0; axis < grid.dimension; ++axis)
    numbers.max[axis] = counts[axis] = static_cast<int>(cuts[axis].size()) - 1;
  Mesh blocks = box_mesh(numbers, counts, tensor_type(grid.dimension));
  for (Point& node : blocks.nodes) {
    VoxelBox corner;
    for (int axis = 0; axis < grid.dimension; ++axis)
      corner.low[axis] = cuts[axis][std::lround(node[axis])];
    node = grid.box_of(corner).min;
  }
  return std::make_shared<Region>(
      ActiveCells(std::make_shared<Mesh>(std::move(blocks)), grid.footprint->resolved()).mesh());
}

std::vector<InterfaceFace> surface_of(const Grid& grid) {
  if (!grid.footprint) return faces_of(grid.bounds, grid.dimension);
  std::vector<InterfaceFace> faces;
  for (int side = 0; side < 2 * grid.dimension; ++side) {
    for (const VoxelBox& box : grid.footprint->behind_side(side))
      faces.push_back(faces_of(grid.box_of(box), grid.dimension)[side]);
  }
  return faces;
}

}  // namespace poreweave
