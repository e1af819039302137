
#include <png.h>

#include "io/image/formats.hpp"

namespace poreweave {
namespace {

class PngImage final : public Image {
 public:
  explicit PngImage(const ImageRequest& request) : Image(request) {
    const File file = request.file.open();
    Reader reader(&error_);
    if (reader.info == nullptr) throw std::bad_alloc();
    png_init_io(reader.png, file.get());
    guarded(reader, [](const Reader& it) { png_read_info(it.png, it.info); });
    set_size(png_get_image_width(reader.png, reader.info),
             png_get_image_height(reader.png, reader.info), 1);
    describe(reader);

    const std::size_t row_bytes = png_get_rowbytes(reader.png, reader.info);
    if (row_bytes * size()[1] / max_deflate_ratio > request.file.size())
      fail("it is truncated or damaged (deflate cannot pack so tightly)");
    bytes_.resize(row_bytes * size()[1]);
    for (int y = 0; y < size()[1]; ++y) reader.rows.push_back(&bytes_[y * row_bytes]);
    guarded(reader, [](Reader& it) {
      png_read_image(it.png, it.rows.data());
      png_read_end(it.png, nullptr);
    });
    if (!request.channel && is_drawn_in_alpha()) {
      request_.channel = samples_ - 1;
      notes_.insert(
          "it has one colour, so a pixel's value is its opacity: 0 where it is transparent");
    }
  }

  Slice slice(int /*z*/) override {
    Slice values(slice_size());
    const std::size_t columns = size()[0];
    for (std::size_t y = 0; y < values.size() / columns; ++y)
      unpack(&bytes_[y * type_.bytes_of(columns * samples_)],
             std::span(values).subspan(y * columns, columns), samples_);
    return values;
  }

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

  void describe(const Reader& reader) {
    set_type({.bits = png_get_bit_depth(reader.png, reader.info), .big_endian = true});
    const int samples = png_get_channels(reader.png, reader.info);
    set_channels(samples, samples % 2 == 0);
    png_colorp entries = nullptr;
    int count = 0;
    if (png_get_color_type(reader.png, reader.info) != PNG_COLOR_TYPE_PALETTE ||
        png_get_PLTE(reader.png, reader.info, &entries, &count) == 0)
      return;
    std::vector<std::array<double, 3>> colours;
    for (const png_color& entry : std::span(entries, count))
      colours.push_back({1.0 * entry.red, 1.0 * entry.green, 1.0 * entry.blue});
    set_palette(colours);
    if (request_.shades && png_get_valid(reader.png, reader.info, PNG_INFO_tRNS) != 0)
      notes_.insert(
          "some of its palette is transparent, and counts by its stored values all the same");
  }

  /// Whether only the opacity varies, as when a drawing program saves grains on a clear ground.
  [[nodiscard]] bool is_drawn_in_alpha() const {
    if (samples_ % 2 != 0) return false;
    const std::size_t pixel = type_.bytes_of(samples_);
    const std::size_t colour = type_.bytes_of(samples_ - 1);
    bool alpha_varies = false;
    for (std::size_t k = 0; k < bytes_.size(); ++k) {
      if (bytes_[k] == bytes_[k % pixel]) continue;
      if (k % pixel < colour) return false;
      alpha_varies = true;
    }
    return alpha_varies;
  }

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
  std::vector<unsigned char> bytes_;
};

}  // namespace

std::unique_ptr<Image> open_png(const ImageRequest& request) {
  return std::make_unique<PngImage>(request);
}

}  // namespace poreweave
