// Segmented images: raw voxels, NumPy arrays, PNG and TIFF. Values are those stored, not those
// displayed.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>

#include "core/grid/grid.hpp"

namespace poreweave {

/// Whatever is wrong with the file is an InputError.
class Image {
 public:
  using Slice = std::vector<std::uint16_t>;  // x fastest

  Image(const std::filesystem::path& path, const std::string& origin)
      : origin_(origin + ": " + path.string()) {}
  virtual ~Image() = default;

  [[nodiscard]] const Index3& size() const { return size_; }
  virtual Slice slice(int z) = 0;
  /// The same for any numbers, as a gridded field has.
  virtual std::vector<double> numbers(int z);
  [[nodiscard]] const std::string& origin() const { return origin_; }
  [[noreturn]] void fail(const std::string& cause) const;

 protected:
  void set_size(std::size_t columns, std::size_t rows, std::size_t pages);
  /// Unpacks a row of pixels of 1 to 16 bits a sample. Colours must be grey; alpha is ignored.
  void unpack(const unsigned char* row, int bits, int samples,
              std::span<std::uint16_t> values) const;

  /// A sample in the machine's byte order. `kind` is as NumPy has it: b, u, i or f.
  static double number_of(const unsigned char* sample, int bytes, char kind);

 private:
  std::string origin_;
  Index3 size_{};
};

struct ImageRequest {
  std::filesystem::path file;  // or a folder of numbered slices, or a pattern for them
  std::string file_origin;
  std::optional<Index3> size;  // a raw file needs it; others must match it
  std::optional<int> bits;     // of a raw file
  bool big_endian = false;
  bool any_numbers = false;  // it is read by `numbers`, and may be 1D
};

/// Tells the format by the file's first bytes.
std::unique_ptr<Image> open_image(const ImageRequest& request);

std::unique_ptr<Image> open_raw(const ImageRequest& request);
std::unique_ptr<Image> open_numpy(const std::filesystem::path& path, const std::string& origin,
                                  bool any_numbers = false);
std::unique_ptr<Image> open_png(const std::filesystem::path& path, const std::string& origin);
std::unique_ptr<Image> open_tiff(const std::filesystem::path& path, const std::string& origin,
                                 bool any_numbers = false);
std::unique_ptr<Image> open_series(const std::filesystem::path& path, const std::string& origin);

}  // namespace poreweave
