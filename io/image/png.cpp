#include <bit>
#include <png.h>

#include "io/files.hpp"
#include "io/image/image.hpp"

namespace poreweave {
namespace {

class PngImage final : public Image {
 public:
  PngImage(const std::filesystem::path& path, const std::string& origin) : Image(path, origin) {
    const File file = open_input(path, origin);
    Reader reader(&error_);
    if (reader.info == nullptr) throw std::bad_alloc();
    png_init_io(reader.png, file.get());
    guarded(reader, [](const Reader& it) { png_read_info(it.png, it.info); });
    set_size(png_get_image_width(reader.png, reader.info),
             png_get_image_height(reader.png, reader.info), 1);
    if (std::endian::native == std::endian::little) png_set_swap(reader.png);

    const std::size_t row_bytes = png_get_rowbytes(reader.png, reader.info);
    if (row_bytes * size()[1] / 1100 > std::filesystem::file_size(path))
      fail("it is truncated or damaged (deflate cannot pack so tightly)");
    std::vector<unsigned char> bytes(row_bytes * size()[1]);
    for (int y = 0; y < size()[1]; ++y) reader.rows.push_back(&bytes[y * row_bytes]);
    guarded(reader, [](Reader& it) {
      png_read_image(it.png, it.rows.data());
      png_read_end(it.png, nullptr);
    });
    values_.resize(product(size()));
    for (int y = 0; y < size()[1]; ++y) {
      unpack(reader.rows[y], png_get_bit_depth(reader.png, reader.info),
             png_get_channels(reader.png, reader.info),
             std::span(values_).subspan(flatten({0, y, 0}, size()), size()[0]));
    }
  }

  Slice slice(int /*z*/) override { return values_; }

 private:
  struct Reader {
    explicit Reader(std::string* error)
        : png(png_create_read_struct(PNG_LIBPNG_VER_STRING, error, on_error,
                                     [](png_structp, png_const_charp) {})),
          info(png_create_info_struct(png)) {}
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;
    ~Reader() { png_destroy_read_struct(&png, &info, nullptr); }

    png_structp png;
    png_infop info;
    std::vector<png_bytep> rows;
  };

  static void on_error(png_structp png, png_const_charp message) {
    *static_cast<std::string*>(png_get_error_ptr(png)) = message;
    png_longjmp(png, 1);
  }

  /// libpng reports errors by a long jump, so `call` must hold nothing with a destructor.
  template <class Call>
  void guarded(Reader& reader, const Call& call) {
    // NOLINTNEXTLINE(modernize-avoid-setjmp-longjmp)
    if (setjmp(png_jmpbuf(reader.png)) != 0) fail("it is truncated or damaged (" + error_ + ")");
    call(reader);
  }

  std::string error_;
  Slice values_;
};

}  // namespace

std::unique_ptr<Image> open_png(const std::filesystem::path& path, const std::string& origin) {
  return std::make_unique<PngImage>(path, origin);
}

}  // namespace poreweave
