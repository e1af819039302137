#include "io/image/image.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "io/text.hpp"
#include "io/units.hpp"

namespace poreweave {
namespace {

/// ImageJ writes the µ as an escape, or in Latin-1.
std::optional<double> metres_in(std::string unit) {
  for (const std::string_view micro : {"\\u00B5", "\\u00b5", "\xB5"}) {
    if (unit.starts_with(micro)) unit.replace(0, micro.size(), "u");
  }
  try {
    const std::optional<Quantity> one = parse_quantity("1 " + unit, "");
    if (one && one->powers == std::array{1, 0, 0, 0}) return one->value;
  } catch (const InputError&) {  // as "pixel"
    return std::nullopt;
  }
  return std::nullopt;
}

}  // namespace

void Image::set_size(std::size_t columns, std::size_t rows, std::size_t pages) {
  constexpr double most = 1U << 28U;
  const double pixels = static_cast<double>(columns) * static_cast<double>(rows);
  if (pages == 0) fail("it has no slices");
  if (pixels == 0 || pixels > most)
    fail(fmt::format("a slice has {} x {} pixels, and the limit is {:.0f}", columns, rows, most));
  // A crop may still be used of a scan that is too large for a lattice.
  if (pages > max_extent || pixels * static_cast<double>(pages) > 100 * max_sites) {
    fail(fmt::format("it has {} x {} x {} voxels, and the limit is {:g}, with {} along an axis",
                     columns, rows, pages, 100 * max_sites, max_extent));
  }
  size_ = {static_cast<int>(columns), static_cast<int>(rows), static_cast<int>(pages)};
}

void Image::set_type(const SampleType& type) {
  if (!type.can_be_read()) {
    fail(fmt::format(
        "its samples are of the type {}; save it as integers or floats of 8, 16, 32 or 64 bits",
        type.name()));
  }
  type_ = type;
}

void Image::set_channels(int samples, bool has_alpha) {
  constexpr int most = 64;
  if (samples < 1 || samples > most)
    fail(fmt::format("a pixel has {} samples, and the limit is {}", samples, most));
  if (request_.channel >= samples)
    fail(fmt::format("there is no channel {}; it has {}, counted from 0", *request_.channel,
                     samples));
  samples_ = samples;
  has_alpha_ = has_alpha && samples > 1;
}

void Image::set_palette(std::span<const std::array<double, 3>> colours) {
  bool is_plain = true;  // each index is its own grey
  for (const auto& [red, green, blue] : colours) {
    is_plain = is_plain && red == static_cast<double>(palette_.size());
    palette_.push_back(red == green && green == blue ? red : NAN);
  }
  const bool is_grey = std::ranges::none_of(palette_, [](double grey) { return std::isnan(grey); });
  maps_palette_ = request_.shades && is_grey && !is_plain;
  if (maps_palette_) notes_.insert("it has a palette, and the threshold is on its greys");
  if (request_.shades && !is_grey)
    notes_.insert("its palette has colours, so the threshold is on its indices");
}

void Image::set_voxel(const Point& edges, const std::string& unit) {
  const std::optional<double> metres = unit.empty() ? 1e-3 : metres_in(unit);
  const auto is_unset = [](double edge) { return edge == 1 || !std::isnormal(edge); };
  // ITK writes edges of 1 mm where it has none.
  if (!metres || (*metres == 1e-3 && std::ranges::all_of(edges, is_unset))) return;
  voxel_.has_unit = !unit.empty();
  for (int axis = 0; axis < 3; ++axis) {
    const double edge = std::abs(edges[axis]) * *metres;
    // Single precision and TIFF's fractions leave noise in the last digits.
    voxel_.metres[axis] = std::isnormal(edge) ? std::stod(fmt::format("{:.7g}", edge)) : 0;
  }
}

void Image::unpack(const unsigned char* row, std::span<double> values, std::size_t pixel_stride,
                   std::size_t sample_stride) {
  type_.decode(row, request_.channel.value_or(0) * sample_stride, pixel_stride, values);
  Slice other(samples_ > 1 && !request_.channel ? values.size() : 0);
  for (int sample = 1; sample < samples_ && !request_.channel; ++sample) {
    type_.decode(row, sample * sample_stride, pixel_stride, other);
    if (has_alpha_ && sample == samples_ - 1) {
      const double opaque =
          type_.kind == SampleType::Kind::floating ? 1 : std::ldexp(1, type_.bits) - 1;
      if (std::ranges::min(other) < opaque)
        notes_.insert(
            fmt::format("some pixels are transparent, and count by their stored values all the "
                        "same; channel {} is their opacity",
                        sample));
    } else if (!std::ranges::equal(other, values)) {
      fail(fmt::format(
          "its {} channels differ, as in a colour picture, so a pixel has no one value; "
          "save it in grey levels, or choose a channel, from 0",
          samples_));
    }
  }
  if (!maps_palette_) return;
  for (double& value : values) {
    if (value < 0 || !(value < static_cast<double>(palette_.size())))
      fail("a pixel is not in its palette");
    value = palette_[static_cast<std::size_t>(value)];
  }
}

}  // namespace poreweave
