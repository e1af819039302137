// An open TIFF, with handlers of its own: libtiff's global ones belong to whoever calls us.
#pragma once

#include <span>
#include <tiffio.h>

#include "io/image/image_file.hpp"

namespace poreweave {

class TiffFile {
 public:
  explicit TiffFile(const ImageFile& file);
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  [[nodiscard]] TIFF* get() const { return tiff_.get(); }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] bool has_failed() const { return !first_error_.empty(); }
  /// Unless `condition` holds, throws an InputError with the first error that libtiff reported.
  void require(bool condition) const;
  /// Reads bytes straight from the file, without libtiff.
  void read(std::uint64_t offset, std::span<unsigned char> bytes);

  /// Fills `block` with all the depth of a tile, which TIFFReadEncodedTile does not. Gives its
  /// length.
  tmsize_t read_tile(std::uint32_t tile, std::span<unsigned char> block);

  /// A tag's value in the current directory, which is one page.
  template <class T>
  [[nodiscard]] T field(std::uint32_t tag, T otherwise = {}) const {
    TIFFGetFieldDefaulted(tiff_.get(), tag, &otherwise);
    return otherwise;
  }

 private:
  ImageFile source_;
  File file_;
  std::uint64_t size_;
  std::string first_error_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
};

}  // namespace poreweave
