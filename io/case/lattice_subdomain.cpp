#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/memory.hpp"
#include "io/case/sections.hpp"
#include "io/image/minerals.hpp"
#include "io/image/segment.hpp"

namespace poreweave {
namespace {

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

/// From a few thousand points that fill the box evenly.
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

PoreSpace read_box_pores(const Entry& table, const NodeMemory& node_memory) {
  if (!table["box"]) table.fail("it needs an image, or a box and a spacing");
  Grid grid;
  std::tie(grid.bounds, grid.dimension) = read_box(table["box"]);
  const Point edges = grid.bounds.size();
  const double wanted = table["spacing"].in("m").number(Range::positive);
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
  set_size(counts,
           node_memory(grid.dimension) * rough_porosity(table["solid"].field(0), grid.bounds),
           table["spacing"].origin(), grid);
  if (!table["solid"]) return {grid};
  const Expression solid = table["solid"].field();
  if (solid.varies_in_time()) table["solid"].fail("it cannot depend on t");
  return {grid,
          [solid](Grid& slab, std::vector<std::string>& /*notes*/) { mark_solid(solid, slab); },
          solid};
}

Index3 read_counts(const Entry& entry, int dimension, int least, const Index3& most,
                   Index3 counts) {
  for (int axis = 0; axis < dimension && entry; ++axis) {
    counts[axis] = entry.items(dimension, dimension)[axis].integer(least, most[axis]);
  }
  return counts;
}

PoreValues read_pore_values(const Entry& table) {
  if (!table["threshold"]) {
    const int value = table["pore"].integer(0, UINT16_MAX);
    return {table["pore"].origin(), value, value, false};
  }
  return thresholded(table["threshold"].number(Range::non_negative),
                     table["pore"].choice<int>({"dark", "bright"}, 0) == 0,
                     table["threshold"].origin());
}

std::vector<MineralLabel> read_minerals(const Entry& table, const PoreValues& pore,
                                        const Mechanism& mechanism) {
  std::vector<MineralLabel> labels;
  const std::vector<std::string>& reacting = mechanism.minerals();
  for (const Entry& mineral : table.members()) {
    const auto found = std::ranges::find(reacting, mineral.name());
    for (const Entry& item : mineral.is_array() ? mineral.items(1, 256) : std::vector{mineral}) {
      const int value = item.integer(0, UINT16_MAX);
      if (value >= pore.least && value <= pore.most)
        item.fail(fmt::format("{} is a pore's value", value));
      if (std::ranges::count(labels, value, &MineralLabel::value) > 0)
        item.fail(fmt::format("{} is given twice", value));
      labels.push_back(
          {value, found != reacting.end() ? static_cast<int>(found - reacting.begin()) : -1});
    }
  }
  return labels;
}

Point corner_of(const Entry& image, const Grid& grid, const Crop& crop,
                std::span<const Entry> subdomains) {
  if (image["origin"]) return image["origin"].point(grid.dimension);
  for (const Entry& subdomain : subdomains) {
    if (!subdomain["medium"].is_table() || !subdomain["medium"]["image"]) continue;
    const Entry scan = subdomain["medium"]["image"];
    std::error_code unknown;
    if (!std::filesystem::equivalent(scan["file"].path(), image["file"].path(), unknown) &&
        scan["file"].path() != image["file"].path())
      continue;
    Point corner = scan["origin"] ? scan["origin"].point(grid.dimension) : Point{};
    const Index3 low = read_counts(scan["crop"]["min"], grid.dimension, 0,
                                   {max_extent, max_extent, max_extent}, {});
    for (int axis = 0; axis < grid.dimension; ++axis)
      corner[axis] += (crop.low[axis] - low[axis]) * grid.spacing;
    return corner;
  }
  return {};
}

}  // namespace

PoreSpace read_image_pores(const Entry& table, const NodeMemory& node_memory,
                           std::span<const Entry> subdomains, const Mechanism& mechanism) {
  table.allow({"minerals", "file", "size", "pore", "threshold", "bits", "byte_order", "voxel",
               "origin", "crop", "padding"});
  table["crop"].allow({"min", "max"});
  constexpr Index3 any{max_extent, max_extent, max_extent};
  Grid grid;
  grid.spacing = table["voxel"].in("m").number(Range::positive);
  PoreValues pore = read_pore_values(table);
  const std::vector<MineralLabel> minerals = read_minerals(table["minerals"], pore, mechanism);
  for (const MineralLabel& each : minerals) pore.named.push_back(each.value);
  ImageRequest request{table["file"].path(), table["file"].origin()};
  if (table["size"]) {
    grid.dimension = static_cast<int>(table["size"].items(1, 3).size());
    request.size = read_counts(table["size"], grid.dimension, 1, any, {1, 1, 1});
  }
  if (table["bits"]) request.bits = table["bits"].integer(8, 16);
  if (request.bits.value_or(8) % 8 != 0) table["bits"].fail("must be 8 or 16");
  request.big_endian = table["byte_order"].choice<int>({"little", "big"}, 0) == 1;
  const std::unique_ptr<Image> image = open_image(request);
  if (!request.size) grid.dimension = image->size()[2] > 1 ? 3 : 2;

  const Crop crop{
      table["crop"].origin(),
      read_counts(table["crop"]["min"], grid.dimension, 0, image->size(), {}),
      read_counts(table["crop"]["max"], grid.dimension, 1, image->size(), image->size()),
      read_counts(table["padding"], grid.dimension, 0, any, {})};
  PoreSpace pores = segmented(request, *image, pore, crop, corner_of(table, grid, crop, subdomains),
                              node_memory(grid.dimension), grid);
  if (!minerals.empty()) label_minerals(*image, pore, crop, minerals, pores);
  return pores;
}

LatticeSettings read_lattice_subdomain(const Entry& table, const Problem& problem,
                                       std::span<const Entry> subdomains) {
  table.allow({"method", "box", "spacing", "solid", "image", "lattice", "collision", "precision",
               "substeps", "boundary_scheme", "stabilization", "bulk_density"});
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

  if (const Entry density = table["bulk_density"].in("kg/m3")) {
    settings.bulk_density = density.field();
    if (settings.bulk_density->varies_in_time()) density.fail("it cannot depend on t");
  }
  const NodeMemory node_memory = [&](int dimension) {
    settings.stencil = table["lattice"].choice<StencilName>(
        {stencil_names.begin(), stencil_names.end()}, axis_stencil(dimension));
    return lattice_node_memory(problem, settings);
  };
  settings.pores =
      table["image"] ? read_image_pores(table["image"], node_memory, subdomains, problem.mechanism)
                     : read_box_pores(table, node_memory);
  const Grid& grid = settings.pores.shape;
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
  return settings;
}

}  // namespace poreweave
