// Segmented images: raw bytes, PNG and TIFF stacks. Values are those stored, not those displayed.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <span>

#include "core/lattice/grid.hpp"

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
  [[noreturn]] void fail(const std::string& cause) const;

 protected:
  void set_size(std::size_t columns, std::size_t rows, std::size_t pages);
  /// Unpacks a row of pixels of 1 to 16 bits a sample. Colours must be grey; alpha is ignored.
  void unpack(const unsigned char* row, int bits, int samples,
              std::span<std::uint16_t> values) const;

 private:
  std::string origin_;
  Index3 size_{};
};

/// Tells the format by the file's first bytes. A raw file needs `size`; others must match it.
std::unique_ptr<Image> open_image(const std::filesystem::path& path,
                                  const std::optional<Index3>& size, const std::string& origin);
std::unique_ptr<Image> open_png(const std::filesystem::path& path, const std::string& origin);
std::unique_ptr<Image> open_tiff(const std::filesystem::path& path, const std::string& origin);

/// The number of voxels of each value.
using Census = std::map<int, std::size_t>;

/// Marks the pores of the voxels from `low` up to `high` in the grid, from site `offset` on.
Census mark_pores(Image& image, const Index3& low, const Index3& high, int pore,
                  const Index3& offset, Grid& grid);

/// As "0 (20.7%), 255 (79.3%)": the commonest values.
std::string describe(const Census& census);

}  // namespace poreweave
