#include "io/image/masks.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <numeric>

#include "core/machine/memory.hpp"

namespace poreweave {
namespace {

void measure_mask(Mask& mask) {
  std::array<std::vector<double>, 3> areas;  // [axis][layer]
  // Along a straight axis the smallest cross-section has at least this share of the largest.
  constexpr double straight_share = 0.9;
  for (int axis = 0; axis < 3; ++axis) areas[axis].resize(mask.size[axis]);
  for_each_index(mask.size, [&](const Index3& voxel) {
    for (int axis = 0; axis < 3 && mask.contains(voxel); ++axis) ++areas[axis][voxel[axis]];
  });
  mask.share =
      std::reduce(areas[0].begin(), areas[0].end()) / static_cast<double>(mask.inside.size());
  for (int axis = 0; axis < 3; ++axis)
    mask.is_straight[axis] =
        std::ranges::min(areas[axis]) >= straight_share * std::ranges::max(areas[axis]);
}

/// A cylinder along a grid axis. Lengths are in voxels, from the crop's corner.
struct Cylinder {
  int axis = 2;
  Point centre;
  double radius = 0;

  [[nodiscard]] double distance(const Index3& voxel) const {
    Point offset = Point(voxel[0] + 0.5, voxel[1] + 0.5, voxel[2] + 0.5) - centre;
    offset[axis] = 0;
    return norm(offset);
  }
};

Index3 section_of(const Crop& crop, int axis) {
  Index3 size = crop.size();
  size[axis] = 1;
  return size;
}

Cylinder inscribed(const Crop& crop, int axis) {
  const Index3 size = crop.size();
  return {axis, 0.5 * Point(size[0], size[1], size[2]),
          std::min(size[(axis + 1) % 3], size[(axis + 2) % 3]) / 2.0};
}

Mask mask_of(const Cylinder& cylinder, const Crop& crop) {
  Mask mask{section_of(crop, cylinder.axis)};
  for_each_index(mask.size, [&](const Index3& voxel) {
    mask.inside.push_back(cylinder.distance(voxel) <= cylinder.radius);
  });
  measure_mask(mask);
  const int first = cylinder.axis == 0 ? 1 : 0;
  const int second = cylinder.axis == 2 ? 1 : 2;
  mask.description = fmt::format(
      "a cylinder along {} of radius {:.4g} voxels, at {} = {:g} and {} = {:g}",
      "xyz"[cylinder.axis], cylinder.radius, "xyz"[first], crop.low[first] + cylinder.centre[first],
      "xyz"[second], crop.low[second] + cylinder.centre[second]);
  return mask;
}

/// The largest radius at which half of the outermost ring is `marked`.
double radius_of(const Cylinder& cylinder, const Index3& section, const std::vector<bool>& marked) {
  std::vector<std::pair<double, bool>> columns;
  for_each_index(section, [&](const Index3& at) {
    columns.emplace_back(cylinder.distance(at), marked[flatten(at, section)]);
  });
  std::ranges::sort(columns);
  double radius = 0;
  std::size_t first = 0;  // the ring's innermost column
  std::size_t count = 0;  // the marked columns in the ring
  for (std::size_t last = 0; last < columns.size(); ++last) {
    count += columns[last].second ? 1 : 0;
    for (; columns[first].first <= columns[last].first - 1; ++first)
      count -= columns[first].second ? 1 : 0;
    if (columns[last].second && 2 * count > last - first) radius = columns[last].first;
  }
  return radius;
}

/// Fits a core's cylinder along an axis. `pores` has the share of pore in each column along that
/// axis. Gives nothing if the corners are rock too, so that the image shows no core.
std::optional<Cylinder> fit_cylinder(const Crop& crop, int axis, const std::vector<double>& pores) {
  const Index3 section = section_of(crop, axis);
  Cylinder cylinder = inscribed(crop, axis);
  // Each of these holds a sum of the columns' shares, and the number of those columns.
  std::array<double, 2> corners{};  // of pore
  std::array<double, 2> middle{};   // of solid
  for_each_index(section, [&](const Index3& at) {
    if (cylinder.distance(at) < cylinder.radius / 2) {
      middle[0] += 1 - pores[flatten(at, section)];
      ++middle[1];
    }
    if (cylinder.distance(at) < std::max(0.9 * cylinder.distance({}), cylinder.radius)) return;
    corners[0] += pores[flatten(at, section)];
    ++corners[1];
  });
  const double outside = corners[0] / corners[1];
  // Corners of air or of a sleeve are all pore or all solid, but for 2% of specks.
  constexpr double all_solid = 0.02;
  constexpr double all_pore = 0.98;
  if (std::isnan(outside) || (outside >= all_solid && outside <= all_pore)) return std::nullopt;
  // The core is where columns differ from the corners by more than specks would make them.
  const bool is_in_air = outside > 0.5;
  const double speck = 5 * std::min(outside, 1 - outside);
  const auto beyond = [&](double least) {
    std::vector<bool> marked;
    for (const double share : pores)
      marked.push_back(std::abs(share - std::round(outside)) > std::max(least, speck));
    return marked;
  };
  const double solid = middle[0] / middle[1];
  const std::vector<bool> marked = beyond(is_in_air ? solid / 2 : 0);
  Box bounds;
  bool is_porous = false;
  for_each_index(section, [&](const Index3& at) {
    if (!marked[flatten(at, section)]) return;
    bounds.include(Point(at[0] + 0.5, at[1] + 0.5, at[2] + 0.5));
    is_porous = is_porous || pores[flatten(at, section)] < 1;
  });
  const double width = bounds.size()[(axis + 1) % 3] + 1;
  const double height = bounds.size()[(axis + 2) % 3] + 1;
  const bool fills = std::min(width, height) >= 2 * cylinder.radius;
  constexpr double ovality = 0.05;  // of the width, beside two voxels for the edges
  const bool is_round =
      std::abs(width - height) <= 2 + ovality * width && width > cylinder.radius / 2;
  if (!is_round || (!is_in_air && (fills || !is_porous))) return cylinder;
  Cylinder found{axis, bounds.centre()};
  found.radius = radius_of(found, section, marked);
  // A gap along the sleeve would carry the flow, so rough rock is cut back as far as it stands out.
  const double roughness =
      is_in_air ? radius_of(found, section, beyond(solid / 20)) - found.radius : 0;
  constexpr double smooth_wall = 0.25;  // voxels; less is only the staircase of the circle
  constexpr double least_radius = 0.4;  // of the marked width, of which a true circle has 0.5
  if (roughness > smooth_wall) found.radius -= roughness;
  return found.radius > least_radius * width ? found : cylinder;
}

}  // namespace

Mask inscribed_cylinder(const Crop& crop) { return mask_of(inscribed(crop, 2), crop); }

Mask fitted_cylinder(Image& image, const Crop& crop, const PoreValues& pore) {
  const Index3 size = crop.size();
  const std::array sections{section_of(crop, 0), section_of(crop, 1), section_of(crop, 2)};
  std::array<std::vector<double>, 3> pores;
  for (int axis = 0; axis < 3; ++axis) pores[axis].resize(product(sections[axis]));
  for (int z = 0; z < size[2]; ++z) {
    for_each_voxel(image, crop, z, [&](const Index3& voxel, double value) {
      if (!pore.contains(value)) return;
      ++pores[0][flatten({0, voxel[1], z}, sections[0])];
      ++pores[1][flatten({voxel[0], 0, z}, sections[1])];
      ++pores[2][flatten({voxel[0], voxel[1], 0}, sections[2])];
    });
  }
  // Seen from the side, a thin core has bare corners too, but it is not round.
  std::optional<Cylinder> best;
  for (int axis = 2; axis >= (size[2] > 1 ? 0 : 2); --axis) {
    for (double& count : pores[axis]) count /= size[axis];
    const std::optional<Cylinder> found = fit_cylinder(crop, axis, pores[axis]);
    const auto is_fitted = [&](const Cylinder& each) {
      return each.radius != inscribed(crop, each.axis).radius;
    };
    if (found && (!best || (is_fitted(*found) && !is_fitted(*best)))) best = found;
  }
  return best ? mask_of(*best, crop) : inscribed_cylinder(crop);
}

Mask mask_from_file(const ImageRequest& request, const Index3& scan_size, const Crop& crop) {
  const std::unique_ptr<Image> image = open_image(request);
  Crop part = crop;
  if (image->size() == Index3{scan_size[0], scan_size[1], 1}) {
    std::tie(part.low[2], part.high[2]) = std::pair(0, 1);
  } else if (image->size() != scan_size) {
    image->fail(fmt::format("it has {} voxels, and the scan {}", fmt::join(image->size(), " x "),
                            fmt::join(scan_size, " x ")));
  }
  const Image::Slice first = image->slice(0);
  const bool marks_outside = std::ranges::count(first, 0.0) > 0 && first.front() != 0 &&
                             first.back() != 0 && first[scan_size[0] - 1] != 0 &&
                             first[first.size() - scan_size[0]] != 0;
  Mask mask{part.size()};
  require_memory(static_cast<double>(product(mask.size)) / 4, image->origin(), "crop the scan");
  for (int z = 0; z < mask.size[2]; ++z) {
    for_each_voxel(*image, part, z, [&](const Index3& /*voxel*/, double value) {
      mask.inside.push_back((value != 0) != marks_outside);
    });
  }
  measure_mask(mask);
  if (mask.share == 0) image->fail("it leaves no voxel inside the sample");
  mask.description = fmt::format("where {} is {}0", request.file.path.filename().string(),
                                 marks_outside ? "" : "not ");
  return mask;
}

}  // namespace poreweave
