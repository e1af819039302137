#include "io/image/image.hpp"

#include <bit>
#include <cstring>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

using namespace std::string_view_literals;

std::unique_ptr<Image> open_any(const ImageRequest& request) {
  const auto& [path, origin] = std::tie(request.file, request.file_origin);
  if (std::filesystem::is_directory(path) ||
      (!std::filesystem::exists(path) && path.filename().string().find('*') != std::string::npos))
    return open_series(path, origin);
  std::string start(4, '\0');
  start.resize(std::fread(start.data(), 1, start.size(), open_input(path, origin).get()));
  if (start == "\x89PNG") return open_png(path, origin);
  if (start == "\x93NUM") return open_numpy(path, origin, request.any_numbers);
  if (start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv)
    return open_tiff(path, origin, request.any_numbers);
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".png" || extension == ".tif" || extension == ".tiff" || extension == ".npy") {
    throw InputError(
        origin, fmt::format("{}: it does not start as a {} file does", path.string(), extension));
  }
  if (start == "PK\3\4" || start.starts_with("\x1f\x8b\x08"))
    throw InputError(origin, fmt::format("{}: it is an archive; unpack it first", path.string()));
  return open_raw(request);
}

}  // namespace

std::vector<double> Image::numbers(int z) {
  const Slice values = slice(z);
  return {values.begin(), values.end()};
}

double Image::number_of(const unsigned char* sample, int bytes, char kind) {
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t bits = 0;
  std::memcpy(&bits, sample, bytes);
  if (kind == 'f')
    return bytes == 8 ? std::bit_cast<double>(bits)
                      : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  if (kind == 'i' && bits >> (8 * bytes - 1) != 0)
    return -static_cast<double>((~bits & ~0ULL >> (64 - 8 * bytes)) + 1);
  return static_cast<double>(bits);
}

void Image::fail(const std::string& cause) const { throw InputError(origin_, cause); }

void Image::set_size(std::size_t columns, std::size_t rows, std::size_t pages) {
  constexpr std::size_t most = 1U << 28U;
  if (pages == 0) fail("it has no slices");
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

std::unique_ptr<Image> open_image(const ImageRequest& request) {
  std::unique_ptr<Image> image = open_any(request);
  if (request.size && *request.size != image->size()) {
    image->fail(fmt::format("it has {} voxels, but the size given is {}",
                            fmt::join(image->size(), " x "), fmt::join(*request.size, " x ")));
  }
  return image;
}

}  // namespace poreweave
