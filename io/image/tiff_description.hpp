// What ImageJ, OME and tifffile write into a TIFF's ImageDescription.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/geometry/point.hpp"

namespace poreweave {

struct TiffDescription {
  struct Axis {
    char name = 'Z';  // or C for channels, or T for frames
    double count = 1;
  };
  /// The axes along which the planes follow each other, fastest first. None has a count of 1.
  std::vector<Axis> axes;
  std::vector<double> shape;  // of tifffile's array
  bool is_ome = false;
  bool is_imagej = false;

  Point edges;  // of a voxel; ImageJ gives z alone, and leaves the others to the resolution
  std::string unit;

  [[nodiscard]] double planes() const;
};

/// `samples` is the number of samples in a pixel. Text from another program gives no axes.
TiffDescription parse_tiff_description(const std::string& text, int samples);

}  // namespace poreweave
