#include <array>
#include <cstdarg>
#include <cstring>
#include <fmt/format.h>
#include <tiffio.h>
#include <utility>

#include "io/files.hpp"
#include "io/image/image.hpp"

namespace poreweave {
namespace {

// Before version 4.5, libtiff has only one error handler for the whole process.
thread_local std::string first_error;

void keep_error(const char* /*module*/, const char* format, std::va_list arguments) {
  std::array<char, 256> text{};
  (void)std::vsnprintf(text.data(), text.size(), format, arguments);
  if (first_error.empty()) first_error = text.data();
}

class TiffImage final : public Image {
 public:
  TiffImage(const std::filesystem::path& path, const std::string& origin, bool any_numbers)
      : Image(path, origin), any_numbers_(any_numbers) {
    first_error.clear();
    TIFFSetErrorHandler(keep_error);
    TIFFSetWarningHandler(nullptr);
    tiff_.reset(TIFFOpen(path.c_str(), "rm"));
    require(tiff_ != nullptr);
    const auto columns = field<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    const auto rows = field<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    const long announced = announced_pages();
    const auto file_bytes = std::filesystem::file_size(path);
    for (bool more = true; more; more = TIFFReadDirectory(tiff_.get()) != 0) {
      if ((field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0) continue;
      check_page(columns, rows, file_bytes);
      pages_.push_back(TIFFCurrentDirOffset(tiff_.get()));
    }
    require(first_error.empty() && !pages_.empty());
    if (announced > std::ssize(pages_)) add_bare_slices(announced, columns, rows, file_bytes);
    set_size(columns, rows, std::max<std::size_t>(pages_.size(), bare_ ? announced : 0));
    if (bare_) bare_file_ = open_input(path, origin);
  }

  Slice slice(int z) override {
    if (bare_) return bare_slice(z);
    Slice values(product({size()[0], size()[1], 1}));
    read_rows(z, [&](const unsigned char* row, int bits, int samples, std::size_t first,
                     std::size_t count) {
      unpack(row, bits, samples, std::span(values).subspan(first, count));
    });
    return values;
  }

  std::vector<double> numbers(int z) override {
    const int format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const char kind = format == SAMPLEFORMAT_IEEEFP ? 'f' : format == SAMPLEFORMAT_INT ? 'i' : 'u';
    const int width = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    if (kind == 'u' && width <= 16) return Image::numbers(z);
    std::vector<double> values(product({size()[0], size()[1], 1}));
    read_rows(z, [&](const unsigned char* row, int bits, int samples, std::size_t first,
                     std::size_t count) {
      if (bare_ || bits != width || samples > 1 || bits < (kind == 'f' ? 32 : 8))
        fail("save it as plain pages, with one sample a pixel; a float takes 32 or 64 bits");
      for (std::size_t x = 0; x < count; ++x)
        values[first + x] = number_of(row + x * bits / 8, bits / 8, kind);
    });
    return values;
  }

 private:
  /// Calls `visit(bytes, bits, samples, first pixel, pixels)` for each row of each strip or tile.
  template <class Visit>
  void read_rows(int z, const Visit& visit) {
    TIFF* tiff = tiff_.get();
    require(TIFFSetSubDirectory(tiff, pages_[z]) != 0);
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int samples = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    // A strip is read as a tile of the full width.
    const bool tiled = TIFFIsTiled(tiff) != 0;
    const std::size_t columns = size()[0];
    const std::size_t rows = size()[1];
    const std::size_t width = tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : columns;
    const std::size_t height =
        field<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP);
    const std::size_t row_bytes = (width * samples * bits + 7) / 8;
    const tmsize_t block_bytes = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
    require(block_bytes > 0 && width > 0 && height > 0 &&
            std::cmp_less(block_bytes, (1U << 26U) + 8 * columns * rows));
    std::vector<unsigned char> block(block_bytes);

    std::uint32_t number = 0;
    for (std::size_t top = 0; top < rows; top += height) {
      for (std::size_t left = 0; left < columns; left += width) {
        const std::size_t count = std::min(height, rows - top);
        const tmsize_t read = (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(
            tiff, number++, block.data(), std::ssize(block));
        require(read >= static_cast<tmsize_t>(count * row_bytes));
        for (std::size_t y = 0; y < count; ++y) {
          visit(&block[y * row_bytes], bits, samples, (top + y) * columns + left,
                std::min(width, columns - left));
        }
      }
    }
  }

  void require(bool condition) const {
    if (!condition)
      fail(fmt::format("it is truncated or damaged ({})",
                       first_error.empty() ? "data are missing" : first_error));
  }

  template <class T>
  [[nodiscard]] T field(std::uint32_t tag) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }

  /// Above 4 GB ImageJ writes one page, and the other slices after it.
  void add_bare_slices(long slices, std::size_t columns, std::size_t rows,
                       std::uintmax_t file_bytes) {
    require(TIFFSetSubDirectory(tiff_.get(), pages_[0]) != 0);
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    bare_ = TIFFGetStrileOffset(tiff_.get(), 0);
    const bool plain = pages_.size() == 1 && bits >= 8 &&
                       field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE &&
                       field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) == 1;
    if (!plain || static_cast<double>(slices) * static_cast<double>(columns * rows * bits) / 8 >
                      static_cast<double>(file_bytes - *bare_)) {
      fail(fmt::format("ImageJ's header announces {} slices, but it holds fewer; is it truncated?",
                       slices));
    }
  }

  Slice bare_slice(int z) {
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    Slice values(product({size()[0], size()[1], 1}));
    std::vector<unsigned char> bytes(values.size() * bits / 8);
    require(fseeko(bare_file_.get(), static_cast<off_t>(*bare_ + z * bytes.size()), SEEK_SET) ==
                0 &&
            std::fread(bytes.data(), 1, bytes.size(), bare_file_.get()) == bytes.size());
    unpack(bytes.data(), bits, 1, values);
    if (bits == 16 && TIFFIsByteSwapped(tiff_.get()) != 0)
      TIFFSwabArrayOfShort(values.data(), std::ssize(values));
    return values;
  }
  [[nodiscard]] long announced_pages() const {
    const char* text = nullptr;
    TIFFGetField(tiff_.get(), TIFFTAG_IMAGEDESCRIPTION, &text);
    const char* entry = text != nullptr ? std::strstr(text, "\nimages=") : nullptr;
    return entry != nullptr ? std::strtol(std::strchr(entry, '=') + 1, nullptr, 10) : 0;
  }

  void check_page(std::uint32_t columns, std::uint32_t rows, std::uintmax_t file_bytes) const {
    if (field<std::uint32_t>(TIFFTAG_IMAGEWIDTH) != columns ||
        field<std::uint32_t>(TIFFTAG_IMAGELENGTH) != rows) {
      fail(fmt::format("page {} is not {} x {} like the first", pages_.size() + 1, columns, rows));
    }
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    if (bits == 0 || (any_numbers_ ? 64 : 16) % bits != 0 ||
        (!any_numbers_ && field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_IEEEFP)) {
      fail(fmt::format(
          "its samples have {} bits or are not whole numbers; save it with 1, 8 or 16 bits", bits));
    }
    if (field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) > 1 &&
        field<std::uint16_t>(TIFFTAG_PLANARCONFIG) != PLANARCONFIG_CONTIG) {
      fail("it has colour planes; save it in grey levels");
    }
    TIFF* tiff = tiff_.get();
    const std::uint32_t last =
        (TIFFIsTiled(tiff) != 0 ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff)) - 1;
    require(TIFFGetStrileOffset(tiff, last) + TIFFGetStrileByteCount(tiff, last) <= file_bytes);
  }

  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
  std::vector<std::uint64_t> pages_;   // their offsets in the file
  std::optional<std::uint64_t> bare_;  // where the slices start, if they have no pages
  File bare_file_;
  bool any_numbers_;
};

}  // namespace

std::unique_ptr<Image> open_tiff(const std::filesystem::path& path, const std::string& origin,
                                 bool any_numbers) {
  return std::make_unique<TiffImage>(path, origin, any_numbers);
}

}  // namespace poreweave
