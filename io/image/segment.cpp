#include "io/image/segment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <map>

#include "core/error.hpp"
#include "core/machine/memory.hpp"
#include "core/parallel/status.hpp"
#include "core/ranks/collectives.hpp"
#include "io/image/masks.hpp"
#include "io/image/otsu.hpp"

namespace poreweave {
namespace {

/// Counts the voxels of each value: of every integer that 16 bits can hold, and of up to 500 other
/// values on each rank.
class Histogram {
 public:
  void add(double value, double count) {
    if (value >= least && value <= most && value == static_cast<int>(value)) {
      small_[static_cast<int>(value) - least] += count;
    } else if (std::isnan(value)) {
      small_.back() += count;
    } else if (counts.size() < 500 || counts.contains(value)) {
      counts[value] += count;
    }
  }

  /// Sums the counts over all ranks, which call this together.
  void finish() {
    std::vector<std::array<double, 2>> own;
    for (const auto& [value, count] : std::exchange(counts, {})) own.push_back({value, count});
    for (const auto& [value, count] : ranks::concatenated(own)) counts[value] += count;
    ranks::sum_in_place(small_);
    for (int value = least; value <= most; ++value) {
      if (small_[value - least] > 0) counts[value] = small_[value - least];
    }
  }

  [[nodiscard]] double not_numbers() const { return small_.back(); }

  /// As "0 (20.7%), 255 (79.3%)": the commonest values.
  [[nodiscard]] std::string text() const {
    constexpr std::size_t shown = 8;
    std::vector<std::pair<double, double>> values(counts.begin(), counts.end());
    std::ranges::stable_sort(values, std::greater{}, &std::pair<double, double>::second);
    std::vector<std::string> parts;
    for (const auto& [value, count] : std::span(values).first(std::min(shown, values.size())))
      parts.push_back(fmt::format("{:.10g} ({:.3g}%)", value, 100 * count / voxels));
    return fmt::format("{}{}", fmt::join(parts, ", "), values.size() > shown ? " and more" : "");
  }

  std::map<double, double> counts;
  double voxels = 0;
  double pores = 0;

 private:
  static constexpr int least = INT16_MIN;
  static constexpr int most = UINT16_MAX;
  std::vector<double> small_ = std::vector<double>(most - least + 2);  // the last is of NaN
};

/// Each rank reads the slices of its own slab.
Histogram mark_pores(Image& image, const PoreValues& pore, const Crop& whole, Grid& grid) {
  const auto [low, extent] = grid.slab_of(ranks::self());
  Crop crop = whole;
  Index3 start{};  // of this part, in the whole crop
  for (int axis = 0; axis < 3; ++axis) {
    const int shift = whole.padding[axis] - whole.low[axis];  // from the image to the grid
    crop.low[axis] = std::clamp(low[axis] - shift, whole.low[axis], whole.high[axis]);
    crop.high[axis] =
        std::clamp(low[axis] + extent[axis] - shift, crop.low[axis], whole.high[axis]);
    start[axis] = crop.low[axis] - whole.low[axis];
  }
  const Index3& padding = whole.padding;
  Histogram histogram;
  std::size_t place = 0;
  // A run of one value is judged and counted once.
  double run_value = NAN;
  std::size_t run_length = 0;
  bool is_pore = false;
  const auto end_run = [&] {
    const auto count = static_cast<double>(std::exchange(run_length, 0));
    if (count > 0) histogram.add(run_value, count);
    histogram.pores += is_pore ? count : 0;
    histogram.voxels += count;
  };
  for (int z = 0; z < crop.size()[2] && product(crop.size()) > 0; ++z) {
    allow_interruption();
    for_each_voxel(image, crop, z, [&](const Index3& at, double value) {
      const Index3 voxel{start[0] + at[0], start[1] + at[1], start[2] + z};
      place =
          at[0] > 0
              ? place + 1
              : grid.place({voxel[0] + padding[0], voxel[1] + padding[1], voxel[2] + padding[2]});
      if (grid.mask && !grid.mask->contains(voxel)) return;
      if (value != run_value) {
        end_run();
        run_value = value;
        is_pore = pore.contains(value);
      }
      grid.pore[place] = is_pore;
      ++run_length;
    });
  }
  end_run();
  if (grid.mask) {
    grid.for_each_own_site([&](const Index3& site, std::size_t at) {
      if (!grid.mask->contains({site[0] - padding[0], site[1] - padding[1], site[2] - padding[2]}))
        grid.pore[at] = false;
    });
  }
  histogram.finish();
  histogram.voxels = ranks::sum(histogram.voxels);
  histogram.pores = ranks::sum(histogram.pores);
  return histogram;
}

/// Estimates the porosity of the padded crop from its middle slice.
double rough_porosity(Image& image, const PoreValues& pore, const Crop& crop, const Point& counts) {
  double solid = 0;
  for_each_voxel(image, crop, crop.size()[2] / 2, [&](const Index3& /*voxel*/, double value) {
    solid += pore.contains(value) ? 0 : 1;
  });
  return 1 - solid * crop.size()[2] / (counts[0] * counts[1] * counts[2]);
}

void check_labels(const Image& image, const PoreValues& pore, const Histogram& histogram,
                  std::vector<std::string>& notes) {
  std::size_t named = std::ranges::count_if(
      pore.named, [&](double value) { return histogram.counts.contains(value); });
  for (const double label : pore.labels) {
    if (!histogram.counts.contains(label)) {
      notes.push_back(fmt::format("{}: no voxel has the value {:.10g}", pore.origin, label));
      continue;
    }
    ++named;
    if (label < 0 || label >= static_cast<double>(image.palette().size())) continue;
    const double grey = image.palette()[static_cast<std::size_t>(label)];
    if (label == 0 && grey > 0 && std::ranges::count(image.palette(), 0.0) > 0)
      notes.push_back(fmt::format(
          "{}: 0 is an index of the palette, which shows it as the grey {:g}, and not as black; "
          "a threshold goes by the greys",
          pore.origin, grey));
  }
  constexpr std::size_t most_phases = 8;
  if (histogram.counts.size() <= std::max<std::size_t>(2, named + (pore.named.empty() ? 1 : 0)))
    return;
  if (histogram.counts.size() >= most_phases + pore.labels.size() + pore.named.size()) {
    image.fail(
        fmt::format("it looks like a grey image, with {} values or more: {}; give a threshold, "
                    "which may be otsu, "
                    "or segment it first",
                    histogram.counts.size(), histogram.text()));
  }
  notes.push_back(fmt::format("{}: the image holds {}; all but {:.10g} are taken as solid",
                              pore.origin, histogram.text(), fmt::join(pore.labels, ", ")));
}

void check_values(const Image& image, const PoreValues& pore, const Histogram& histogram,
                  std::vector<std::string>& notes) {
  for (const std::string& note : image.notes()) notes.push_back(image.origin() + ": " + note);
  if (histogram.pores == 0) {
    throw InputError(
        pore.origin,
        fmt::format("no voxel has {}; the image holds {}",
                    pore.threshold
                        ? fmt::format("a value {} {:g}", pore.dark ? "below" : "of at least",
                                      *pore.threshold)
                        : fmt::format("the value {:.10g}", fmt::join(pore.labels, " or ")),
                    histogram.text()));
  }
  if (histogram.not_numbers() > 0)
    notes.push_back(fmt::format("{}: {:.0f} voxels are not numbers, and are taken as solid",
                                image.origin(), histogram.not_numbers()));
  if (!pore.threshold) return check_labels(image, pore, histogram, notes);
  if (histogram.pores == histogram.voxels && histogram.counts.size() > 1)
    notes.push_back(fmt::format("{}: it makes every voxel a pore; the image holds {}", pore.origin,
                                histogram.text()));
}

/// What lies round a core would shift its threshold, and the threshold is needed to find the core.
void find_mask_and_threshold(Segmentation& request, Image& image, PoreSpace& pores) {
  std::shared_ptr<const Mask>& mask = pores.shape.mask;
  PoreValues& pore = request.pore;
  if (request.mask)
    mask = std::make_shared<Mask>(
        mask_from_file({.file = *request.mask, .shades = true}, image.size(), request.crop));
  if (request.is_cylinder) {
    if (pore.by_otsu) {
      const Mask inscribed = inscribed_cylinder(request.crop);
      pore.threshold = otsu_threshold(image, request.crop, &inscribed);
    }
    mask = std::make_shared<Mask>(fitted_cylinder(image, request.crop, pore));
  }
  if (mask)
    pores.remarks.push_back(fmt::format("the sample is {}: {:.3g}% of the voxels",
                                        mask->description, 100 * mask->share));
  if (pore.by_otsu) {
    pore.threshold = otsu_threshold(image, request.crop, mask.get());
    pores.remarks.push_back(fmt::format("Otsu's threshold is {:.6g}", *pore.threshold));
  }
  pores.threshold = pore.threshold;
}

}  // namespace

void set_size(const Point& counts, double bytes_a_site, const std::string& origin, Grid& grid) {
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

PoreSpace segmented(Segmentation& request, Image& image, const Point& corner, double bytes_a_pore,
                    Grid grid) {
  const Crop& crop = request.crop;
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
  set_size(counts, 0, image.origin(), grid);
  PoreSpace pores{grid};
  find_mask_and_threshold(request, image, pores);
  set_size(counts, bytes_a_pore * rough_porosity(image, request.pore, crop, counts), image.origin(),
           grid);
  pores.mark_solid = [request](Grid& slab, std::vector<std::string>& notes) {
    const std::unique_ptr<Image> reopened = open_image(request.image);
    check_values(*reopened, request.pore, mark_pores(*reopened, request.pore, request.crop, slab),
                 notes);
  };
  return pores;
}

}  // namespace poreweave
