#include "io/image/otsu.hpp"

#include "core/parallel/status.hpp"

namespace poreweave {

double otsu_threshold(Image& image, const Crop& crop, const Mask* mask) {
  const auto for_each_value = [&](const auto& visit) {
    for (int z = 0; z < crop.size()[2]; ++z) {
      allow_interruption();
      for_each_voxel(image, crop, z, [&](const Index3& voxel, double value) {
        if (std::isfinite(value) && (mask == nullptr || mask->contains(voxel))) visit(value);
      });
    }
  };
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;
  bool are_whole = true;
  for_each_value([&](double value) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
    are_whole = are_whole && value == std::floor(value);
  });
  constexpr std::size_t bins = 65536;
  const double range = greatest - least;
  const double width = are_whole && range < bins ? 1 : range / (bins - 1);
  if (!(range > 0) || !std::isnormal(width))
    image.fail("it has only one value, so it has no threshold");
  std::vector<double> counts(bins + 1);
  for_each_value(
      [&](double value) { ++counts[static_cast<std::size_t>((value - least) / width)]; });

  double all = 0;
  double moment = 0;
  for (std::size_t bin = 0; bin <= bins; ++bin) {
    all += counts[bin];
    moment += counts[bin] * static_cast<double>(bin);
  }
  // Where empty bins lie between the classes, the threshold is in their middle.
  double dark = 0;
  double dark_moment = 0;
  double best = 0;
  std::pair<std::size_t, std::size_t> last_dark;
  for (std::size_t bin = 0; dark + counts[bin] < all; ++bin) {
    dark += counts[bin];
    dark_moment += counts[bin] * static_cast<double>(bin);
    const double gap = (moment - dark_moment) / (all - dark) - dark_moment / dark;
    const double variance = dark * (all - dark) * gap * gap;
    if (variance > best) last_dark.first = bin;
    if (variance > best || (variance == best && counts[bin] == 0)) last_dark.second = bin;
    best = std::max(best, variance);
  }
  const std::size_t first_bright = (last_dark.first + last_dark.second) / 2 + 1;
  return least + width * static_cast<double>(first_bright);
}

}  // namespace poreweave
