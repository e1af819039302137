#include "simulation/setup/windows.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/geometry/holes.hpp"
#include "core/grid/slabs.hpp"
#include "simulation/setup/window_shapes.hpp"
#include "simulation/upscaling/permeameter.hpp"

namespace poreweave {
namespace {

double tolerance_of(const Grid& grid) { return length_tolerance(grid.spacing); }

Box grown(const Grid& grid, double tolerances) {
  return grid.bounds.grown(diagonal(grid.dimension, tolerances * tolerance_of(grid)));
}

/// The overlap's width: a tenth of the lattice's shortest edge that ends inside the mesh. It is at
/// least 4 cells, but at most a quarter of that edge.
double default_overlap(const Grid& grid, const Box& outer) {
  const Point edges = grid.bounds.size();
  const Box drawn_in =
      hole_for(grid.bounds, outer, grid.dimension, grid.spacing, tolerance_of(grid));
  double shortest = Box::far;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (drawn_in.size()[axis] < edges[axis] - grid.spacing / 2)
      shortest = std::min(shortest, edges[axis]);
  }
  const double cells =
      std::max(1.0, std::floor(std::min(std::max(4.0, shortest / grid.spacing / 10),
                                        shortest / grid.spacing / 4)));
  return std::min(cells * grid.spacing, norm(edges));
}

/// Whether solid lies where the lattice would overlap the mesh. A lattice that only touches the
/// mesh has no overlap, and then any of its solid counts.
bool overlap_holds_solid(const Problem& problem, const MeshSettings& settings, const Region& mesh,
                         const Grid& grid) {
  const double tolerance = tolerance_of(grid);
  const bool touches = mesh.cover(grown(grid, -2)) == Cover::none;
  const std::optional<Box> hole = overlap_hole(problem, mesh, grid);
  const auto in_overlap = [&](const Point& x) {
    if (!hole) return touches || mesh.contains(x, tolerance);
    if (!hole->grown(diagonal(3, tolerance)).contains(x)) return true;
    const auto found = settings.spacing ? std::nullopt : mesh.locate(x, tolerance);
    return found && !lies_in(mesh.mesh(), found->cell, *hole, tolerance);
  };
  bool holds = false;
  grid.for_each_own_site([&](const Index3& site, std::size_t place) {
    holds = holds || (!grid.pore[place] && in_overlap(grid.position(site)));
  });
  return ranks::any(holds);
}

void add_named_pieces(const Problem& problem, const Region& mesh, LatticeState& lattice) {
  const Box near = grown(*lattice.grid, 2);
  for (const Facet& facet : mesh.facets()) {
    if (!mesh.mesh().bounds(facet.cell).meets(near)) continue;
    const std::vector<std::string> names = mesh.mesh().names_of(facet);
    const auto named = std::ranges::find_if(problem.boundaries, [&](const Boundary& boundary) {
      return boundary.declared && std::ranges::count(names, boundary.name) > 0;
    });
    if (named == problem.boundaries.end()) continue;
    for (const BoundaryPiece& piece : mesh.pieces(facet))
      lattice.named_pieces.push_back({piece, static_cast<int>(named - problem.boundaries.begin())});
  }
}

bool lattices_meet(const Grid& first, const Grid& second) {
  const Point reach = diagonal(first.dimension, 4 * tolerance_of(first));
  return std::ranges::any_of(first.boxes(), [&, others = second.boxes()](const Box& box) {
    return std::ranges::any_of(others,
                               [&](const Box& other) { return box.grown(reach).meets(other); });
  });
}

/// What keeps a lattice from being a window, if anything does.
std::string obstacle(const Problem& problem, const RunState& run, const LatticeState& lattice) {
  if (problem.velocity_names_time) return "the velocity depends on t";
  for (const LatticeState& other : run.subdomains.lattices()) {
    if (&other != &lattice && lattices_meet(*lattice.grid, *other.grid))
      return fmt::format("the lattices \"{}\" and \"{}\" meet", lattice.name, other.name);
  }
  return {};
}

/// Whether it must be a window, since it has been cut to blocks or joined.
bool is_shaped(const LatticeState& lattice) {
  return lattice.settings->resolve || !lattice.settings->parts.empty();
}

/// Whether the lattice leads a solved flow from the mesh's inlet to its outlet, beside the mesh.
/// Then its sides may be all that resists that flow.
bool bypasses(const Problem& problem, const Region& mesh, const Grid& grid) {
  const std::optional<int> flooded =
      problem.flow ? flooded_axis(*problem.flow, problem.dimension) : std::nullopt;
  const Point spare = mesh.bounds().size() - grid.bounds.within(mesh.bounds()).size();
  return flooded && spare[*flooded] < grid.spacing && std::ranges::max(spare) > grid.spacing;
}

bool becomes_window(const Problem& problem, const MeshSettings& settings, const Region& mesh,
                    const LatticeState& lattice, RunState& run) {
  const CouplingSettings& coupling = problem.coupling;
  const std::string cause = obstacle(problem, run, lattice);
  if (coupling.windows == Windows::all && !cause.empty())
    throw InputError(coupling.exchange_origin,
                     fmt::format("it cannot be \"robin\" where {}; leave it out", cause));
  if (is_shaped(lattice) && !cause.empty())
    throw InputError(lattice.origin,
                     fmt::format("it must be a window, and cannot be where {}", cause));
  if (coupling.windows == Windows::none) return false;
  if (coupling.windows == Windows::all || is_shaped(lattice)) return true;
  if (problem.velocity_names_time) return false;
  if (!overlap_holds_solid(problem, settings, mesh, *lattice.grid)) {
    if (!bypasses(problem, mesh, *lattice.grid)) return false;
    if (cause.empty() && !coupling.overlap && coupling.has_open_windows) {
      run.fingerprint[open_windows_key] += lattice.name + " ";
      return true;
    }
    run.warnings.add(
        lattice.origin,
        {"its overlap with the mesh counts as both open water and rock, which "
         "misplaces the flow along its sides; coupling.exchange = \"robin\" has none"});
    return false;
  }
  if (!cause.empty() && coupling.joins_lattices) {
    run.warnings.add(
        lattice.origin,
        {"it meets its mesh across an overlap, which is slow and inexact among grains",
         fmt::format(", because {} and could not be joined; make one lattice of them, with resolve",
                     cause)});
  }
  return cause.empty();
}

/// The mean length of a straight line through solid, along the axes.
double mean_solid_chord(const Grid& grid) {
  std::array<double, 2> counts{};  // of solid sites, and of the chords that begin at them
  grid.for_each_own_site([&](const Index3& site, std::size_t place) {
    for (int axis = 0; axis < grid.dimension && !grid.pore[place]; ++axis) {
      ++counts[0];
      counts[1] += site[axis] == 0 || grid.is_pore(stepped(site, 2 * axis + 1)) ? 1 : 0;
    }
  });
  ranks::sum_in_place(counts);
  return grid.spacing * counts[0] / std::max(1.0, counts[1]);
}

}  // namespace

std::optional<Box> overlap_hole(const Problem& problem, const Region& mesh, const Grid& grid) {
  if (!encloses(mesh, grid.bounds, tolerance_of(grid))) return std::nullopt;
  return hole_for(grid.bounds, mesh.bounds(), grid.dimension,
                  problem.coupling.overlap.value_or(default_overlap(grid, mesh.bounds())),
                  tolerance_of(grid));
}

void choose_windows(const Problem& problem, RunState& run) {
  const CouplingSettings& coupling = problem.coupling;
  for (const SubdomainSettings& settings : problem.subdomains) {
    if (settings.mesh() == nullptr || !problem.has_lattice()) continue;
    const Region mesh(settings.mesh()->mesh);
    for (LatticeState& lattice : run.subdomains.lattices()) {
      if (mesh.cover(grown(*lattice.grid, 4)) == Cover::none) continue;
      add_named_pieces(problem, mesh, lattice);
      lattice.is_window =
          becomes_window(problem, *settings.mesh(), mesh, lattice, run) || lattice.is_window;
    }
  }
  for (LatticeState& lattice : run.subdomains.lattices()) {
    if (!lattice.is_window && is_shaped(lattice)) {
      throw InputError(lattice.origin,
                       "it must be a window, so a mesh must lie against it, and coupling.exchange "
                       "must be \"auto\" or \"robin\"");
    }
    if (!lattice.is_window) continue;
    lattice.boxes = lattice.grid->boxes();
    lattice.interface_faces = surface_of(*lattice.grid);
    for (const Species& species : problem.species) {
      if (!species.diffusivity.varies_in_time()) continue;
      run.warnings.add(species.diffusivity.origin(),
                       {fmt::format("the faces of the window \"{}\" keep its value at t = 0; set "
                                    "coupling.exchange = \"flux\" to follow it in time",
                                    lattice.name)});
    }
    if (!coupling.overlap) continue;
    run.warnings.add(
        coupling.overlap_origin,
        {fmt::format("\"{}\" meets its mesh by the Robin exchange, which has no overlap; set "
                     "coupling.exchange = \"flux\" to keep one",
                     lattice.name)});
  }
}

std::vector<CellBeside> cells_beside(const RunState& run, const LatticeState& window) {
  PW_ASSERT(window.is_window);
  constexpr double off_centre =
      0.43;  // so that the points are unlikely to fall on the cells' sides
  const Grid& grid = *window.grid;
  std::vector<CellBeside> cells;
  for (const InterfaceFace& face : window.interface_faces) {
    const int normal = face.side / 2;
    Index3 counts{1, 1, 1};
    std::fill_n(counts.begin(), grid.dimension, 4);
    counts[normal] = 1;
    for_each_index(counts, [&](const Index3& index) {
      Point at;
      for (int axis = 0; axis < grid.dimension; ++axis)
        at[axis] = std::lerp(face.rectangle.min[axis], face.rectangle.max[axis],
                             (index[axis] + off_centre) / 4);
      at += 4 * tolerance_of(grid) * side_normal(face.side);
      for (const MeshState& mesh : run.subdomains.meshes()) {
        const auto found = mesh.region->locate(at, 0);
        if (!found) continue;
        Point size = mesh.region->mesh().bounds(found->cell).size();
        const double depth = std::exchange(size[normal], 0);
        cells.push_back({&mesh, mesh.region->mesh().cells[found->cell].group, at, depth,
                         std::ranges::max(size)});
      }
    });
  }
  return cells;
}

// The spacing is at least half the width of the mesh's cells. Above order 1 it is at least a whole
// width, since a narrower hat would see the negative parts of the shape functions.
void choose_mortar_spacings(const Problem& problem, RunState& run) {
  for (LatticeState& window : run.subdomains.lattices()) {
    if (!window.is_window) continue;
    window.grain = mean_solid_chord(*window.grid);
    window.mortar_spacing =
        std::max(window.spacing, problem.flow || !problem.has_flow() ? window.grain : 0);
    for (const CellBeside& cell : cells_beside(run, window))
      window.mortar_spacing =
          std::max(window.mortar_spacing, cell.width / (cell.mesh->degree > 1 ? 1 : 2));
  }
}

}  // namespace poreweave
