// The pictures of a run that its report shows.
#pragma once

#include "io/report/raster.hpp"

namespace poreweave {

/// A field's pixels, from `least` (0) to `greatest` (`top`).
struct Picture {
  static constexpr std::uint16_t top = 65533;
  static constexpr std::uint16_t outside = 65534;
  static constexpr std::uint16_t solid = 65535;
  double least = 0;
  double greatest = 0;
  std::vector<std::uint16_t> levels;
};

/// `owners` are as in Raster.
Picture picture_of(std::span<const double> values, std::span<const int> owners);

struct ReportPictures {
  std::vector<double> times;
  /// [time][layer]. The layers are the species, the derived fields, and a solved flow's speed and
  /// head.
  std::vector<std::vector<Picture>> frames;
  std::vector<int> owners;  // at the first time

  /// The number of frames that are kept, if each has that many pictures.
  static std::size_t most_frames(std::size_t layers) {
    return std::clamp<std::size_t>(200 / layers, 4, 40);
  }
  /// Adds a frame. Past `most_frames`, it drops the one whose neighbours are closest in time.
  void add(double time, std::vector<Picture> pictures);
};

/// Checkpoints hold the pictures, so these views are part of their format. In 3D the last view is a
/// stack of slices, which the pictures of an earlier release lack.
std::vector<View> report_views(const RunState& run, std::size_t species);

}  // namespace poreweave
