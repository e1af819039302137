#include "io/image/segment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/memory.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {
namespace {

/// The number of voxels of each value.
using Histogram = std::map<int, std::size_t>;

/// As "0 (20.7%), 255 (79.3%)": the commonest values.
std::string describe(const Histogram& histogram) {
  constexpr std::size_t shown = 8;
  std::vector<std::pair<int, double>> values(histogram.begin(), histogram.end());
  std::ranges::stable_sort(values, std::greater{}, &std::pair<int, double>::second);
  double total = 0;
  for (const auto& entry : values) total += entry.second;
  std::vector<std::string> parts;
  for (const auto& [value, count] : std::span(values).first(std::min(shown, values.size()))) {
    parts.push_back(fmt::format("{} ({:.3g}%)", value, 100 * count / total));
  }
  return fmt::format("{}{}", fmt::join(parts, ", "), values.size() > shown ? " and more" : "");
}

template <class Visit>
void for_each_row(const Image::Slice& slice, const Image& image, const Crop& crop,
                  const Visit& visit) {
  for (int y = crop.low[1]; y < crop.high[1]; ++y)
    visit(y, std::span(slice).subspan(flatten({crop.low[0], y, 0}, image.size()),
                                      crop.high[0] - crop.low[0]));
}

/// Each rank reads the slices of its own slab.
Histogram mark_pores(Image& image, const PoreValues& pore, const Crop& whole, Grid& grid) {
  const auto [low, extent] = grid.slab_of(ranks::self());
  Crop crop = whole;
  Index3 shift{};  // from the image to the grid
  for (int axis = 0; axis < 3; ++axis) {
    shift[axis] = whole.padding[axis] - whole.low[axis];
    crop.low[axis] = std::clamp(low[axis] - shift[axis], whole.low[axis], whole.high[axis]);
    crop.high[axis] =
        std::clamp(low[axis] + extent[axis] - shift[axis], crop.low[axis], whole.high[axis]);
  }
  std::vector<std::size_t> own(UINT16_MAX + 1);
  for (int z = crop.low[2]; z < crop.high[2]; ++z) {
    for_each_row(image.slice(z), image, crop, [&](int y, std::span<const std::uint16_t> row) {
      if (row.empty()) return;
      std::size_t place = grid.place({crop.low[0] + shift[0], y + shift[1], z + shift[2]});
      for (const std::uint16_t value : row) {
        ++own[value];
        grid.pore[place++] = value >= pore.least && value <= pore.most;
      }
    });
  }
  std::vector<double> counts(own.begin(), own.end());
  ranks::sum_in_place(counts);
  Histogram histogram;
  for (int value = 0; value < std::ssize(counts); ++value) {
    if (counts[value] > 0) histogram[value] = static_cast<std::size_t>(counts[value]);
  }
  return histogram;
}

/// Of the padded cut, judged by its middle slice.
double rough_porosity(Image& image, const PoreValues& pore, const Crop& crop, const Point& counts) {
  double solid = 0;
  for_each_row(image.slice((crop.low[2] + crop.high[2]) / 2), image, crop,
               [&](int /*y*/, std::span<const std::uint16_t> row) {
                 solid += static_cast<double>(std::ranges::count_if(
                     row, [&](int value) { return value < pore.least || value > pore.most; }));
               });
  return 1 - solid * (crop.high[2] - crop.low[2]) / (counts[0] * counts[1] * counts[2]);
}

void check_values(const Image& image, const PoreValues& pore, const Histogram& histogram,
                  std::vector<std::string>& notes) {
  if (histogram.lower_bound(pore.least) == histogram.upper_bound(pore.most)) {
    throw InputError(pore.origin,
                     fmt::format("no voxel has the value {}{}; the image holds {}", pore.least,
                                 pore.by_threshold ? fmt::format(" to {}", pore.most) : "",
                                 describe(histogram)));
  }
  constexpr std::size_t most_phases = 8;
  const auto named =
      std::ranges::count_if(pore.named, [&](int value) { return histogram.contains(value); });
  if (pore.by_threshold || std::ssize(histogram) <= std::max<std::ptrdiff_t>(2, 1 + named)) return;
  if (histogram.size() > most_phases + pore.named.size()) {
    image.fail(fmt::format(
        "it looks like a grey image, with {} values: {}; give a threshold, or segment it first",
        histogram.size(), describe(histogram)));
  }
  notes.push_back(fmt::format("{}: the image holds {}; all but {} are taken as solid", pore.origin,
                              describe(histogram), pore.least));
}

}  // namespace

PoreValues thresholded(double threshold, bool dark, const std::string& origin) {
  const auto first_bright = static_cast<int>(std::ceil(std::clamp(threshold, 0.0, 65536.0)));
  return {origin, dark ? 0 : first_bright, dark ? first_bright - 1 : UINT16_MAX, true};
}

void set_size(const Point& counts, double bytes_a_site, const std::string& origin, Grid& grid) {
  constexpr double max_sites = 2e10;
  double sites = 1;
  for (int axis = 0; axis < grid.dimension; ++axis) sites *= counts[axis];
  if (sites > max_sites || std::ranges::max(counts) > max_extent) {
    throw InputError(
        origin, fmt::format("it makes {:.3g} sites, and the limit is {:g}, with {} along an axis",
                            sites, max_sites, max_extent));
  }
  require_memory(sites * (0.5 + bytes_a_site), origin, "use fewer sites, or single precision");
  for (int axis = 0; axis < grid.dimension; ++axis)
    grid.size[axis] = static_cast<int>(counts[axis]);
}

PoreSpace segmented(const ImageRequest& request, Image& image, const PoreValues& pore,
                    const Crop& crop, const Point& corner, double bytes_a_pore, Grid grid) {
  grid.voxels = true;
  grid.padding = crop.padding;
  grid.bounds = {{}, {}};
  Point counts{1, 1, 1};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (crop.low[axis] < 0 || crop.low[axis] >= crop.high[axis] ||
        crop.high[axis] > image.size()[axis]) {
      throw InputError(
          crop.origin,
          fmt::format("along {} it is {}:{}, but must be a rising range within 0:{}", "xyz"[axis],
                      crop.low[axis], crop.high[axis], image.size()[axis]));
    }
    counts[axis] = crop.high[axis] - crop.low[axis] + 2 * crop.padding[axis];
    grid.bounds.min[axis] = corner[axis] - crop.padding[axis] * grid.spacing;
    grid.bounds.max[axis] = corner[axis] + (counts[axis] - crop.padding[axis]) * grid.spacing;
  }
  set_size(counts, bytes_a_pore * rough_porosity(image, pore, crop, counts), image.origin(), grid);

  return {grid, [=](Grid& slab, std::vector<std::string>& notes) {
            const std::unique_ptr<Image> reopened = open_image(request);
            check_values(*reopened, pore, mark_pores(*reopened, pore, crop, slab), notes);
          }};
}

}  // namespace poreweave
