#include "io/report/pictures.hpp"

#include "core/assert.hpp"

namespace poreweave {

Picture picture_of(std::span<const double> values, std::span<const int> owners) {
  PW_ASSERT(values.size() == owners.size());
  Totals range;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (owners[k] >= 0 && !std::isnan(values[k])) range = range + Totals::of(values[k], 1);
  }
  Picture picture{
      range.min <= range.max ? range.min : 0, range.min <= range.max ? range.max : 0, {}};
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double share = (values[k] - picture.least) / (picture.greatest - picture.least);
    const auto level =
        static_cast<std::uint16_t>(share > 0 && share <= 1 ? std::lround(share * Picture::top) : 0);
    picture.levels.push_back(owners[k] >= 0 && !std::isnan(values[k]) ? level
                             : owners[k] == Raster::solid             ? Picture::solid
                                                                      : Picture::outside);
  }
  return picture;
}

std::vector<View> report_views(const RunState& run, std::size_t species) {
  std::vector<View> views = views_of(run, 40'000);
  if (run.subdomains[0].region->mesh().dimension < 3) return views;
  const double finest = finest_spacing(run.subdomains);
  const double voxels = std::max(20'000.0, 150'000 / (static_cast<double>(species) + 1));
  views.push_back(stack_of(bounds_of(run.subdomains), finest, voxels));
  return views;
}

void ReportPictures::add(double time, std::vector<Picture> pictures) {
  const std::size_t most = most_frames(pictures.size());
  times.push_back(time);
  frames.push_back(std::move(pictures));
  if (times.size() <= most) return;
  std::ptrdiff_t crowded = 1;
  for (std::ptrdiff_t k = 2; k + 1 < std::ssize(times); ++k) {
    if (times[k + 1] - times[k - 1] < times[crowded + 1] - times[crowded - 1]) crowded = k;
  }
  times.erase(times.begin() + crowded);
  frames.erase(frames.begin() + crowded);
}

}  // namespace poreweave
