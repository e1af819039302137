#include "io/image/image.hpp"

#include <cstring>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using namespace std::string_view_literals;

class RawImage final : public Image {
 public:
  RawImage(const std::filesystem::path& path, const std::optional<Index3>& size,
           const std::string& origin)
      : Image(path, origin), file_(open_input(path, origin)) {
    const std::string extension = lower_case(path.extension().string());
    if (extension == ".png" || extension == ".tif" || extension == ".tiff") {
      fail(fmt::format("it does not start as a {} file does", extension));
    }
    if (!size) fail("it is neither PNG nor TIFF; for raw bytes, give image.size");
    set_size((*size)[0], (*size)[1], (*size)[2]);
    const std::uintmax_t bytes = std::filesystem::file_size(path);
    if (bytes != product(*size)) {
      fail(fmt::format("it has {} bytes, but {} voxels of one byte take {}{}", bytes,
                       fmt::join(*size, " x "), product(*size),
                       bytes < product(*size) ? "; is it truncated?" : ""));
    }
  }

  Slice slice(int z) override {
    std::vector<unsigned char> bytes(product({size()[0], size()[1], 1}));
    if (fseeko(file_.get(), static_cast<off_t>(z * bytes.size()), SEEK_SET) != 0 ||
        std::fread(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) {
      fail(fmt::format("cannot read slice {}", z));
    }
    return {bytes.begin(), bytes.end()};
  }

 private:
  File file_;
};

}  // namespace

void Image::fail(const std::string& cause) const { throw InputError(origin_, cause); }

void Image::set_size(std::size_t columns, std::size_t rows, std::size_t pages) {
  constexpr std::size_t most = 1U << 30U;
  if (columns * rows == 0 || columns * rows > most) {
    fail(fmt::format("a slice has {} x {} pixels, and the limit is {}", columns, rows, most));
  }
  size_ = {static_cast<int>(columns), static_cast<int>(rows), static_cast<int>(pages)};
}

void Image::unpack(const unsigned char* row, int bits, int samples,
                   std::span<std::uint16_t> values) const {
  const auto sample = [&](std::size_t index) {
    std::uint16_t value = 0;
    if (bits == 16) {
      std::memcpy(&value, row + 2 * index, 2);
      return value;
    }
    const std::size_t bit = index * bits;  // the first pixel is in the highest bits
    return static_cast<std::uint16_t>(row[bit / 8] >> (8 - bits - bit % 8) & ((1U << bits) - 1));
  };
  for (std::size_t x = 0; x < values.size(); ++x) {
    values[x] = sample(x * samples);
    if (samples >= 3 &&
        (sample(x * samples + 1) != values[x] || sample(x * samples + 2) != values[x])) {
      fail("it is in colour, so a pixel has no one value; save it in grey levels");
    }
  }
}

std::unique_ptr<Image> open_image(const std::filesystem::path& path,
                                  const std::optional<Index3>& size, const std::string& origin) {
  std::string start(4, '\0');
  start.resize(std::fread(start.data(), 1, start.size(), open_input(path, origin).get()));
  std::unique_ptr<Image> image;
  if (start == "\x89PNG") {
    image = open_png(path, origin);
  } else if (start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv) {
    image = open_tiff(path, origin);
  } else {
    image = std::make_unique<RawImage>(path, size, origin);
  }
  if (size && *size != image->size()) {
    image->fail(fmt::format("it has {} voxels, but image.size says {}",
                            fmt::join(image->size(), " x "), fmt::join(*size, " x ")));
  }
  return image;
}

Census mark_pores(Image& image, const Index3& low, const Index3& high, int pore,
                  const Index3& offset, Grid& grid) {
  std::vector<std::size_t> counts(UINT16_MAX + 1);
  for (int z = low[2]; z < high[2]; ++z) {
    const Image::Slice slice = image.slice(z);
    for (int y = low[1]; y < high[1]; ++y) {
      std::size_t site =
          flatten({offset[0], offset[1] + y - low[1], offset[2] + z - low[2]}, grid.size);
      for (int x = low[0]; x < high[0]; ++x) {
        const std::uint16_t value = slice[flatten({x, y, 0}, image.size())];
        ++counts[value];
        grid.pore[site++] = value == pore;
      }
    }
  }
  Census census;
  for (int value = 0; value < std::ssize(counts); ++value) {
    if (counts[value] > 0) census[value] = counts[value];
  }
  return census;
}

std::string describe(const Census& census) {
  constexpr std::size_t shown = 8;
  std::vector<std::pair<int, double>> values(census.begin(), census.end());
  std::ranges::stable_sort(values, std::greater{}, &std::pair<int, double>::second);
  double total = 0;
  for (const auto& entry : values) total += entry.second;
  std::vector<std::string> parts;
  for (const auto& [value, count] : std::span(values).first(std::min(shown, values.size()))) {
    parts.push_back(fmt::format("{} ({:.3g}%)", value, 100 * count / total));
  }
  return fmt::format("{}{}", fmt::join(parts, ", "), values.size() > shown ? " and more" : "");
}

}  // namespace poreweave
