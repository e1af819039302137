// BMP, by stb_image, which gives a palette's colours and not its indices.
#define STB_IMAGE_IMPLEMENTATION
#define STB_IMAGE_STATIC
#define STBI_ONLY_BMP
#define STBI_NO_LINEAR
#include <stb_image.h>

#include "io/image/formats.hpp"

namespace poreweave {
namespace {

class BmpImage final : public Image {
 public:
  explicit BmpImage(const ImageRequest& request) : Image(request) {
    const std::string start = request.file.start(54);
    if (start.size() < 54) fail("it is truncated");
    const auto field = [&](std::size_t offset, int bits) {
      double value = 0;
      SampleType{SampleType::Kind::signed_integer, bits}.decode(
          reinterpret_cast<const unsigned char*>(&start[offset]), 0, 1, {&value, 1});
      return std::abs(value);
    };
    if (field(14, 32) < 40 || field(30, 32) == 1 || field(30, 32) == 2)
      fail("it is a BMP of OS/2, or with run lengths; save it as PNG or TIFF");
    set_size(std::llround(field(18, 32)), std::llround(field(22, 32)), 1);
    // The library would fill what is missing with zeros.
    const double row_bytes = 4 * std::ceil(size()[0] * field(28, 16) / 32);
    if (row_bytes == 0 ||
        field(10, 32) + row_bytes * size()[1] > static_cast<double>(request.file.size()))
      fail("it is truncated or damaged");
  }

  Slice slice(int /*z*/) override {
    int columns = 0;
    int rows = 0;
    int samples = 0;
    const std::unique_ptr<unsigned char, void (*)(void*)> pixels(
        stbi_load_from_file(request_.file.open().get(), &columns, &rows, &samples, 0),
        stbi_image_free);
    if (!pixels || Index3{columns, rows, 1} != size()) fail("it is truncated or damaged");
    set_channels(samples, samples == 4);
    Slice values(slice_size());
    unpack(pixels.get(), values, samples);
    return values;
  }
};

}  // namespace

std::unique_ptr<Image> open_bmp(const ImageRequest& request) {
  return std::make_unique<BmpImage>(request);
}

}  // namespace poreweave
