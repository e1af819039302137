// The `image` of a lattice or of a medium.
#include <fmt/format.h>

#include "io/case/sections.hpp"
#include "io/image/minerals.hpp"
#include "io/image/segment.hpp"
#include "io/image/voxel_edge.hpp"

namespace poreweave {
namespace {

constexpr Index3 any_extent{max_extent, max_extent, max_extent};

Index3 read_counts(const Entry& entry, int dimension, int least, const Index3& most,
                   Index3 counts) {
  for (int axis = 0; axis < dimension && entry; ++axis) {
    counts[axis] = entry.items(dimension, dimension)[axis].integer(least, most[axis]);
  }
  return counts;
}

std::vector<Entry> one_or_more(const Entry& entry) {
  return entry.is_array() ? entry.items(1, 256) : std::vector{entry};
}

PoreValues read_pore_values(const Entry& table) {
  const Entry threshold = table["threshold"];
  PoreValues pore{(threshold ? threshold : table["pore"]).origin()};
  if (!threshold) {
    for (const Entry& label : one_or_more(table["pore"]))
      pore.labels.push_back(label.number(Range::any));
    return pore;
  }
  pore.by_otsu = threshold.is_word("otsu");
  pore.threshold = pore.by_otsu ? 0 : threshold.number(Range::any);
  pore.dark = table["pore"].choice<int>({"dark", "bright"}, 0) == 0;
  return pore;
}

ImageRequest read_request(const Entry& table) {
  ImageRequest request{table["file"].image_file()};
  if (table["size"])
    request.size = read_counts(table["size"], static_cast<int>(table["size"].items(1, 3).size()), 1,
                               any_extent, {1, 1, 1});
  if (table["type"]) {
    if (table["bits"]) table["bits"].fail("it has no meaning beside a type; remove one of them");
    request.type = SampleType::named(table["type"].setting());
    if (!request.type) table["type"].fail("must be a name of NumPy's, as uint8, int16 or float32");
  } else if (table["bits"]) {
    request.type = SampleType::named(fmt::format("uint{}", table["bits"].integer(8, 64)));
    if (!request.type) table["bits"].fail("must be 8, 16, 32 or 64");
  }
  request.big_endian = table["byte_order"].choice<int>({"little", "big"}, 0) == 1;
  request.header = table["header"].integer(0, max_count, 0);
  if (table["channel"]) request.channel = table["channel"].integer(0, max_count);
  if (table["frame"]) request.frame = table["frame"].integer(0, max_count);
  if (table["dataset"]) request.dataset = table["dataset"].setting();
  request.resample = table["resample"].flag(false);
  request.shades = static_cast<bool>(table["threshold"]);
  request.may_be_1d = request.size.has_value();
  return request;
}

double read_voxel(const Entry& entry, const Image& image) {
  const std::optional<double> edge =
      voxel_edge(image, entry ? std::optional(entry.number(Range::positive)) : std::nullopt,
                 entry.origin(), entry.notes());
  if (!edge) entry.fail("is missing, and the file does not say; it takes a voxel's edge");
  return *edge;
}

std::vector<MineralLabel> read_minerals(const Entry& table, const PoreValues& pore,
                                        const Mechanism& mechanism) {
  std::vector<MineralLabel> labels;
  const std::vector<std::string>& reacting = mechanism.minerals();
  for (const Entry& mineral : table.members()) {
    const auto found = std::ranges::find(reacting, mineral.name());
    for (const Entry& item : one_or_more(mineral)) {
      const double value = item.number(Range::any);
      if (!pore.by_otsu && pore.contains(value))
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
    const Index3 low = read_counts(scan["crop"]["min"], grid.dimension, 0, any_extent, {});
    for (int axis = 0; axis < grid.dimension; ++axis)
      corner[axis] += (crop.low[axis] - low[axis]) * grid.spacing;
    return corner;
  }
  return {};
}

}  // namespace

PoreSpace read_image_pores(const Entry& table, const NodeMemory& node_memory,
                           std::span<const Entry> subdomains, const Mechanism& mechanism) {
  table.allow({"minerals", "file", "size", "pore", "threshold", "bits", "type", "header",
               "byte_order", "channel", "frame", "dataset", "voxel", "resample", "mask", "origin",
               "crop", "padding"});
  table["crop"].allow({"min", "max"});
  Segmentation request{read_request(table), read_pore_values(table)};
  const std::vector<MineralLabel> minerals =
      read_minerals(table["minerals"], request.pore, mechanism);
  for (const MineralLabel& each : minerals) request.pore.named.push_back(each.value);
  request.is_cylinder = table["mask"].is_word("cylinder");
  if (table["mask"] && !request.is_cylinder) request.mask = table["mask"].image_file();
  const std::unique_ptr<Image> image = open_image(request.image);
  Grid grid;
  grid.spacing = read_voxel(table["voxel"].in("m"), *image);
  grid.dimension = table["size"]          ? static_cast<int>(table["size"].items(1, 3).size())
                   : image->size()[2] > 1 ? 3
                                          : 2;
  request.crop = {
      table["crop"].origin(),
      read_counts(table["crop"]["min"], grid.dimension, 0, image->size(), {}),
      read_counts(table["crop"]["max"], grid.dimension, 1, image->size(), image->size()),
      read_counts(table["padding"], grid.dimension, 0, any_extent, {})};
  PoreSpace pores = segmented(request, *image, corner_of(table, grid, request.crop, subdomains),
                              node_memory(grid.dimension), grid);
  if (!table["voxel"])
    pores.remarks.push_back(fmt::format("its file gives voxels of {:g} um", 1e6 * grid.spacing));
  if (!minerals.empty()) label_minerals(*image, request.pore, request.crop, minerals, pores);
  return pores;
}

}  // namespace poreweave
