#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/case/sections.hpp"
#include "io/image/image.hpp"

namespace poreweave {
namespace {

constexpr double max_sites = 2e10;
constexpr int max_extent = 100'000'000;

void allocate(const Entry& entry, const Point& counts, Grid& grid) {
  double sites = 1;
  for (int axis = 0; axis < grid.dimension; ++axis) sites *= counts[axis];
  if (sites > max_sites || std::ranges::max(counts) > max_extent) {
    entry.fail(fmt::format("it makes {:.3g} sites, and the limit is {:g}, with {} along an axis",
                           sites, max_sites, max_extent));
  }
  for (int axis = 0; axis < grid.dimension; ++axis)
    grid.size[axis] = static_cast<int>(counts[axis]);
  grid.pore.assign(product(grid.size), true);
}

/// The largest spacing up to `wanted` that goes a whole number of times into every edge.
std::optional<double> fitting_spacing(const Point& edges, double wanted) {
  const double fewest = std::max(1.0, std::ceil(edges[0] / wanted - 1e-3));
  for (int more = 0; more < 1000; ++more) {
    const double spacing = edges[0] / (fewest + more);
    const auto fits = [&](double edge) {
      return edge == 0 ||
             (edge > spacing / 2 && std::abs(std::remainder(edge, spacing)) < 1e-4 * spacing);
    };
    if (std::ranges::all_of(edges, fits)) return spacing;
  }
  return std::nullopt;
}

void mark_solid(const Entry& entry, Grid& grid) {
  const Expression solid = entry.field();
  if (solid.varies_in_time()) entry.fail("it cannot depend on t");
  std::vector<Point> row(grid.size[0]);
  std::size_t site = 0;
  for_each_index({1, grid.size[1], grid.size[2]}, [&](Index3 index) {
    for (index[0] = 0; index[0] < grid.size[0]; ++index[0]) row[index[0]] = grid.position(index);
    for (const double value : solid.checked(row, 0, Range::any)) grid.pore[site++] = value == 0;
  });
}

Grid read_box_grid(const Entry& table) {
  if (!table["box"]) table.fail("it needs an image, or a box and a spacing");
  Grid grid;
  std::tie(grid.bounds, grid.dimension) = read_box(table["box"]);
  const Point edges = grid.bounds.size();
  const double wanted = table["spacing"].number(Range::positive);
  const std::optional<double> spacing = fitting_spacing(edges, wanted);
  if (!spacing || std::abs(edges[0] / *spacing - edges[0] / wanted) > 1e-3) {
    table["spacing"].fail(
        fmt::format("nodes lie on the box's faces, so {:g} must divide its edges ({:g}){}", wanted,
                    fmt::join(std::span(edges).first(grid.dimension), " x "),
                    spacing ? fmt::format("; {:.12g} would", *spacing) : ""));
  }
  grid.spacing = *spacing;
  Point counts;
  for (int axis = 0; axis < grid.dimension; ++axis)
    counts[axis] = std::round(edges[axis] / grid.spacing) + 1;
  allocate(table["spacing"], counts, grid);
  if (table["solid"]) mark_solid(table["solid"], grid);
  return grid;
}

Index3 read_counts(const Entry& entry, int dimension, int least, const Index3& most,
                   Index3 counts) {
  for (int axis = 0; axis < dimension && entry; ++axis) {
    counts[axis] = entry.items(dimension, dimension)[axis].integer(least, most[axis]);
  }
  return counts;
}

Grid read_image_grid(const Entry& table) {
  table.allow({"file", "size", "pore", "voxel", "origin", "crop", "padding"});
  table["crop"].allow({"min", "max"});
  constexpr Index3 any{max_extent, max_extent, max_extent};
  Grid grid;
  grid.voxels = true;
  grid.spacing = table["voxel"].number(Range::positive);
  const int pore = table["pore"].integer(0, UINT16_MAX);
  std::optional<Index3> stated;
  if (table["size"]) {
    grid.dimension = static_cast<int>(table["size"].items(1, 3).size());
    stated = read_counts(table["size"], grid.dimension, 1, any, {1, 1, 1});
  }
  const std::unique_ptr<Image> image =
      open_image(table["file"].path(), stated, table["file"].origin());
  if (!stated) grid.dimension = image->size()[2] > 1 ? 3 : 2;

  const Index3 low = read_counts(table["crop"]["min"], grid.dimension, 0, image->size(), {});
  const Index3 high =
      read_counts(table["crop"]["max"], grid.dimension, 1, image->size(), image->size());
  const Index3 padding = read_counts(table["padding"], grid.dimension, 0, any, {});
  const Point origin = table["origin"] ? table["origin"].point(grid.dimension) : Point{};
  Point counts;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (low[axis] >= high[axis])
      table["crop"].fail(fmt::format("along {} max must be above min", "xyz"[axis]));
    counts[axis] = high[axis] - low[axis] + 2 * padding[axis];
    grid.bounds.min[axis] = origin[axis] - padding[axis] * grid.spacing;
    grid.bounds.max[axis] = origin[axis] + (counts[axis] - padding[axis]) * grid.spacing;
  }
  for (int axis = grid.dimension; axis < 3; ++axis)
    grid.bounds.min[axis] = grid.bounds.max[axis] = 0;
  allocate(table, counts, grid);

  const Census census = mark_pores(*image, low, high, pore, padding, grid);
  if (!census.contains(pore))
    table["pore"].fail(
        fmt::format("no voxel has the value {}; the image holds {}", pore, describe(census)));
  constexpr std::size_t most_phases = 8;
  if (census.size() > most_phases) {
    table["file"].fail(
        fmt::format("it looks like a grey image, with {} values: {}; segment it first",
                    census.size(), describe(census)));
  }
  if (census.size() > 2)
    table["pore"].note(
        fmt::format("the image holds {}; all but {} are taken as solid", describe(census), pore));
  return grid;
}

}  // namespace

SubdomainSettings read_lattice_subdomain(const Entry& table) {
  table.allow({"method", "box", "spacing", "solid", "image", "lattice", "collision", "precision",
               "substeps", "boundary_entropy"});
  for (const char* key : {"box", "spacing", "solid"}) {
    if (table["image"] && table[key])
      table[key].fail("it has no meaning beside an image; remove one of them");
  }
  LatticeSettings settings;
  settings.collision = table["collision"].choice<Collision>({"trt", "bgk"}, settings.collision);
  settings.precision =
      table["precision"].choice<Precision>({"double", "single"}, settings.precision);
  settings.entropy_reference = table["boundary_entropy"].choice<EntropyReference>(
      {"mirror", "weights"}, settings.entropy_reference);
  if (table["substeps"]) settings.substeps = table["substeps"].integer(1, max_count);
  settings.grid = std::make_shared<Grid>(table["image"] ? read_image_grid(table["image"])
                                                        : read_box_grid(table));

  const Grid& grid = *settings.grid;
  using enum StencilName;
  settings.stencil =
      table["lattice"].choice<StencilName>({stencil_names.begin(), stencil_names.end()},
                                           std::array{d1q3, d2q5, d3q7}[grid.dimension - 1]);
  if (stencil_of(settings.stencil).dimension != grid.dimension) {
    table["lattice"].fail(
        fmt::format("{} does not fit a {}D subdomain", table["lattice"].text(), grid.dimension));
  }
  if (grid.voxels && settings.entropy_reference == EntropyReference::weights) {
    table["boundary_entropy"].fail(
        "\"weights\" needs nodes on the faces, which an image does not have");
  }
  return {{}, std::make_shared<Region>(grid.bounds, grid.dimension), grid.spacing, {}, settings};
}

}  // namespace poreweave
