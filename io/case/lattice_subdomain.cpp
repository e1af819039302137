#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/machine/memory.hpp"
#include "core/problem/lattice_memory.hpp"
#include "io/case/sections.hpp"
#include "io/image/segment.hpp"

namespace poreweave {
namespace {

/// In cells along x. A spacing that was typed to a few digits may miss a whole count by so much.
constexpr double cell_count_slack = 1e-3;

/// The largest spacing up to `wanted` that goes a whole number of times into every edge.
std::optional<double> fitting_spacing(const Point& edges, double wanted) {
  constexpr double misfit = 1e-4;  // of a cell, at the end of an edge; see length_tolerance
  const double fewest = std::max(1.0, std::ceil(edges[0] / wanted - cell_count_slack));
  for (int more = 0; more < 1000; ++more) {
    const double spacing = edges[0] / (fewest + more);
    const auto fits = [&](double edge) {
      return edge == 0 ||
             (edge > spacing / 2 && std::abs(std::remainder(edge, spacing)) < misfit * spacing);
    };
    if (std::ranges::all_of(edges, fits)) return spacing;
  }
  return std::nullopt;
}

/// Estimates the porosity from a few thousand points of an additive low-discrepancy sequence.
double rough_porosity(const Expression& solid, const Box& box) {
  constexpr int samples = 4096;
  constexpr std::array strides{0.8191725134, 0.6710436067, 0.5497004779};
  int pores = 0;
  for (int k = 0; k < samples; ++k) {
    Point x = box.min;
    for (int axis = 0; axis < 3; ++axis)
      x[axis] += box.size()[axis] * std::fmod(k * strides[axis], 1);
    pores += solid(x) == 0 ? 1 : 0;
  }
  return 1.0 * pores / samples;
}

void mark_solid(const Expression& solid, Grid& grid) {
  const auto [low, extent] = grid.slab_of(ranks::self());
  std::vector<Point> row(extent[0]);
  for_each_line(low, extent, [&](Index3 site) {
    for (int k = 0; k < std::ssize(row); ++k)
      row[k] = grid.position({site[0] + k, site[1], site[2]});
    for (const double value : solid.checked(row, 0, Range::any)) {
      grid.set_pore(site, value == 0);
      ++site[0];
    }
  });
}

/// With `resolve` the sites are the centres of the box's cells, since blocks are made of cells.
PoreSpace read_box_pores(const Entry& table, const NodeMemory& node_memory) {
  if (!table["box"]) table.fail("it needs an image, or a box and a spacing");
  Grid grid;
  std::tie(grid.bounds, grid.dimension) = read_box(table["box"]);
  const Point edges = grid.bounds.size();
  const double wanted = table["spacing"].in("m").number(Range::positive);
  const std::optional<double> spacing = fitting_spacing(edges, wanted);
  if (!spacing || std::abs(edges[0] / *spacing - edges[0] / wanted) > cell_count_slack) {
    table["spacing"].fail(
        fmt::format("nodes lie on the box's faces, so {:g} must divide its edges ({:g}){}", wanted,
                    fmt::join(std::span(edges).first(grid.dimension), " x "),
                    spacing ? fmt::format("; {:.12g} would", *spacing) : ""));
  }
  grid.spacing = *spacing;
  grid.voxels = grid.samples_a_shape = static_cast<bool>(table["resolve"]);
  Point counts;
  for (int axis = 0; axis < grid.dimension; ++axis)
    counts[axis] = std::round(edges[axis] / grid.spacing) + (grid.voxels ? 0 : 1);
  set_size(counts,
           node_memory(grid.dimension) * rough_porosity(table["solid"].field(0), grid.bounds),
           table["spacing"].origin(), grid);
  if (!table["solid"]) return {grid};
  const Expression solid = table["solid"].steady_field();
  return {grid,
          [solid](Grid& slab, std::vector<std::string>& /*notes*/) { mark_solid(solid, slab); },
          solid};
}

void read_resolve(const Entry& table, const Problem& problem, LatticeSettings& settings) {
  const Entry resolve = table["resolve"];
  if (!resolve && table["block"]) table["block"].fail("it has a meaning only beside resolve");
  if (!resolve) return;
  if (resolve.is_word("auto"))
    resolve.fail("windows that move are not built yet; give an expression of x, y and z");
  settings.resolve = resolve.steady_field();
  if (table["block"]) settings.block = table["block"].integer(least_block_edge, max_count);
  const Grid& grid = settings.pores.shape;
  if (grid.mask || grid.padding != Index3{})
    resolve.fail("the mesh has the rest of the image, so that takes no mask and no padding");
  if (settings.stencil != axis_stencil(grid.dimension))
    table["lattice"].fail("a window of blocks has links along the axes alone; leave it out");
  if (problem.flow && problem.flow->equations == FlowEquations::navier_stokes)
    resolve.fail("a window of blocks solves Stokes flow, and flow.equations asks for inertia");
}

}  // namespace

LatticeSettings read_lattice_subdomain(const Entry& table, const Problem& problem,
                                       std::span<const Entry> subdomains) {
  table.allow({"method", "box", "spacing", "solid", "image", "lattice", "collision", "precision",
               "substeps", "boundary_scheme", "stabilization", "bulk_density", "resolve", "block"});
  for (const char* key : {"box", "spacing", "solid"}) {
    if (table["image"] && table[key])
      table[key].fail("it has no meaning beside an image; remove one of them");
  }
  LatticeSettings settings;
  settings.collision = table["collision"].choice<Collision>({"trt", "bgk"}, settings.collision);
  settings.stabilization =
      table["stabilization"].choice<Stabilization>({"auto", "none"}, settings.stabilization);
  settings.precision =
      table["precision"].choice<Precision>({"double", "single"}, settings.precision);
  settings.boundary_scheme = table["boundary_scheme"].choice<BoundaryScheme>(
      {"mirror", "weights", "bounce-back"}, settings.boundary_scheme);
  if (table["substeps"]) settings.substeps = table["substeps"].integer(1, max_count);

  if (const Entry density = table["bulk_density"].in("kg/m3"))
    settings.bulk_density = density.steady_field();
  const NodeMemory node_memory = [&](int dimension) {
    settings.stencil = table["lattice"].choice<StencilName>(
        {stencil_names.begin(), stencil_names.end()}, axis_stencil(dimension));
    // With `resolve`, the memory is checked once the blocks are chosen.
    return table["resolve"] ? 1 : lattice_node_memory(problem, settings);
  };
  settings.pores =
      table["image"] ? read_image_pores(table["image"], node_memory, subdomains, problem.mechanism)
                     : read_box_pores(table, node_memory);
  const Grid& grid = settings.pores.shape;
  const auto acts_on_any_solid = [](const Reaction& each) {
    return each.kind == Reaction::Kind::wall && each.mineral.empty();
  };
  if (grid.mask && std::ranges::any_of(problem.mechanism.reactions(), acts_on_any_solid))
    table["image"]["mask"].fail(
        "all outside it is solid, and would react too; name the rock's minerals, and react on "
        "those");
  if (problem.flow && grid.dimension == 1)
    table.fail("a flow cannot be solved in a 1D lattice; give flow.velocity");
  if (problem.flow && settings.boundary_scheme == BoundaryScheme::weights)
    table["boundary_scheme"].fail(
        "\"weights\" would disturb a uniform field in a solved flow; use \"mirror\"");
  if (stencil_of(settings.stencil).dimension != grid.dimension) {
    table["lattice"].fail(
        fmt::format("{} does not fit a {}D subdomain", table["lattice"].text(), grid.dimension));
  }
  if (!problem.is_transient()) settings.stencil = axis_stencil(grid.dimension);  // finite volumes
  if (grid.voxels && settings.boundary_scheme != BoundaryScheme::mirror) {
    table["boundary_scheme"].fail("it needs nodes on the faces, which an image does not have");
  }
  read_resolve(table, problem, settings);
  return settings;
}

}  // namespace poreweave
