// Scans and gridded fields, slice by slice. Values are those stored, not those displayed.
#pragma once

#include <set>
#include <vector>

#include "core/grid/grid.hpp"
#include "io/image/image_file.hpp"
#include "io/image/sample_type.hpp"

namespace poreweave {

inline constexpr int max_extent = 100'000'000;  // voxels along an axis
inline constexpr double max_sites = 2e10;
/// The most that a reader converts to an integer. A double holds each whole number up to it.
inline constexpr double max_exact_count = 1e15;

struct ImageRequest {
  ImageFile file;                   // or a folder of numbered slices, or a pattern for them
  std::optional<Index3> size = {};  // a raw file needs it; others must match it
  // These three describe a raw file.
  std::optional<SampleType> type = {};
  bool big_endian = false;
  std::uint64_t header = 0;  // bytes before the voxels

  std::optional<int> channel = {};  // both count from 0
  std::optional<int> frame = {};
  std::string dataset = {};  // of HDF5
  bool resample = false;     // to cubes of the shortest edge
  bool shades = false;       // a palette's greys stand in place of its indices
  bool may_be_1d = false;
};

/// What a file says of its voxels.
struct VoxelEdges {
  Point metres;          // 0 where it says nothing
  bool has_unit = true;  // or else millimetres are taken, as is the custom of such formats
};

/// Whatever is wrong with the file is an InputError.
class Image {
 public:
  using Slice = std::vector<double>;  // x fastest

  explicit Image(ImageRequest request) : request_(std::move(request)) {}
  Image(const Image&) = delete;
  Image& operator=(const Image&) = delete;
  virtual ~Image() = default;

  virtual Slice slice(int z) = 0;
  [[nodiscard]] const Index3& size() const { return size_; }
  [[nodiscard]] const SampleType& type() const { return type_; }
  [[nodiscard]] const VoxelEdges& voxel() const { return voxel_; }
  /// By index: its grey, or not a number for a colour. Empty if there is no palette.
  [[nodiscard]] const std::vector<double>& palette() const { return palette_; }
  /// The channel that is read, if the user or the image has chosen one.
  [[nodiscard]] std::optional<int> channel() const { return request_.channel; }
  /// Notes for the user on how the slices so far were interpreted.
  [[nodiscard]] const std::set<std::string>& notes() const { return notes_; }

  [[nodiscard]] std::string origin() const { return request_.file.place(); }
  [[noreturn]] void fail(const std::string& cause) const { request_.file.fail(cause); }

 protected:
  /// These refuse what is past the limits, so they come before any large allocation.
  void set_size(std::size_t columns, std::size_t rows, std::size_t pages);
  void set_type(const SampleType& type);
  /// Call it after `set_type`. With `has_alpha`, the last sample of a pixel is its opacity.
  void set_channels(int samples, bool has_alpha);
  /// `colours` has red, green and blue for each index.
  void set_palette(std::span<const std::array<double, 3>> colours);
  /// `unit` is as the file spells it. Edges of 1 with no unit, or in mm, are a writer's default and
  /// are ignored.
  void set_voxel(const Point& edges, const std::string& unit);

  /// Decodes a row into one value for each pixel. Pixels lie `pixel_stride` samples apart, and the
  /// channels of a pixel `sample_stride` samples apart.
  void unpack(const unsigned char* row, std::span<double> values, std::size_t pixel_stride,
              std::size_t sample_stride = 1);
  [[nodiscard]] std::size_t slice_size() const { return product({size_[0], size_[1], 1}); }

  ImageRequest request_;
  SampleType type_;
  int samples_ = 1;
  VoxelEdges voxel_;
  std::vector<double> palette_;
  std::set<std::string> notes_;

 private:
  Index3 size_{};
  bool has_alpha_ = false;
  bool maps_palette_ = false;
};

/// Whether the file is an array in memory, or has the extension of an image format that stores its
/// own size.
bool is_image(const ImageFile& file);

/// Tells the format by the file's first bytes.
std::unique_ptr<Image> open_image(const ImageRequest& request);

}  // namespace poreweave
