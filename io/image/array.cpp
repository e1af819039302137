// Images that are bare arrays: raw files, and NumPy's.
#include <array>
#include <cstring>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <regex>
#include <set>
#include <utility>

#include "core/memory.hpp"
#include "io/files.hpp"
#include "io/image/image.hpp"

namespace poreweave {
namespace {

class ArrayImage : public Image {
 public:
  ArrayImage(const std::filesystem::path& path, const std::string& origin)
      : Image(path, origin),
        file_(open_input(path, origin)),
        file_bytes_(std::filesystem::file_size(path)) {}

  Slice slice(int z) override {
    load(z);
    if (!z_fastest_ && width_ == 1 && kind_ != 'i') return {bytes_.begin(), bytes_.end()};
    return gathered<Slice>(z, [&](std::size_t index) { return value(index); });
  }

  std::vector<double> numbers(int z) override {
    load(z);
    return gathered<std::vector<double>>(z, [&](std::size_t index) { return number_at(index); });
  }

 protected:
  const std::vector<unsigned char>& read(std::size_t from, std::size_t count) {
    require_memory(static_cast<double>(count), origin(), "save it with x running fastest");
    bytes_.resize(count);
    if (fseeko(file_.get(), static_cast<off_t>(from), SEEK_SET) != 0 ||
        std::fread(bytes_.data(), 1, count, file_.get()) != count)
      fail("it is truncated");
    return bytes_;
  }

  void require_length(const char* hint) const {
    const double expected = static_cast<double>(size()[0]) * size()[1] * size()[2] * width_;
    const auto found = static_cast<double>(file_bytes_ - header_);
    if (found == expected) return;
    fail(fmt::format("it has {:.0f} bytes, but {} voxels of {} byte{} take {:.0f}{}", found,
                     fmt::join(size(), " x "), width_, width_ > 1 ? "s" : "", expected,
                     found < expected ? "; is it truncated?" : hint));
  }

  [[nodiscard]] double number_at(std::size_t index) const {
    std::array<unsigned char, 8> sample{};
    for (int k = 0; k < width_; ++k)
      sample[k] = bytes_[index * width_ + (big_endian_ ? width_ - 1 - k : k)];
    return number_of(sample.data(), width_, kind_);
  }

  [[nodiscard]] std::uint16_t value(std::size_t index) const {
    const double number = number_at(index);
    if (number != std::floor(number) || number < 0 || number > UINT16_MAX)
      fail(
          fmt::format("it holds {:g}, and a voxel must be a whole number from 0 to 65535", number));
    return static_cast<std::uint16_t>(number);
  }

  File file_;
  std::uintmax_t file_bytes_;
  std::size_t header_ = 0;
  int width_ = 1;
  char kind_ = 'u';  // as NumPy has them
  bool big_endian_ = false;
  bool z_fastest_ = false;

 private:
  void load(int z) {
    const std::size_t count = product({size()[0], size()[1], 1});
    if (z_fastest_ && !std::exchange(holds_all_, true)) read(header_, product(size()) * width_);
    if (!z_fastest_) read(header_ + z * count * width_, count * width_);
  }

  template <class Values, class Read>
  [[nodiscard]] Values gathered(int z, const Read& read_at) const {
    Values values(product({size()[0], size()[1], 1}));
    for_each_index({size()[0], size()[1], 1}, [&](const Index3& at) {
      const std::size_t place = flatten(at, size());
      values[place] = read_at(
          z_fastest_ ? flatten({z, at[1], at[0]}, {size()[2], size()[1], size()[0]}) : place);
    });
    return values;
  }

  std::vector<unsigned char> bytes_;
  bool holds_all_ = false;
};

class RawImage final : public ArrayImage {
 public:
  explicit RawImage(const ImageRequest& request) : ArrayImage(request.file, request.file_origin) {
    if (!request.size) fail("it is not PNG, TIFF or NumPy; for raw voxels, give their size");
    set_size((*request.size)[0], (*request.size)[1], (*request.size)[2]);
    big_endian_ = request.big_endian;
    width_ = request.bits.value_or(8) / 8;
    const bool twice = file_bytes_ == 2 * product(size());
    if (!request.bits && twice) {
      width_ = 2;
      if (!has_two_values()) width_ = 1;  // as pairs of bytes of a larger image would not
    }
    require_length(twice ? "; if it has 16 bits a voxel, say so with bits" : "");
  }

 private:
  bool has_two_values() {
    std::set<std::uint16_t> seen;
    for (int z = 0; z < size()[2] && seen.size() <= 2; z += 1 + size()[2] / 8) {
      for (const std::uint16_t each : slice(z)) seen.insert(each);
    }
    return seen.size() <= 2;
  }
};

/// The last index is x, as when a TIFF stack is read into an array.
class NumpyImage final : public ArrayImage {
 public:
  NumpyImage(const std::filesystem::path& path, const std::string& origin, bool any_numbers)
      : ArrayImage(path, origin) {
    const std::vector<unsigned char> start = read(0, 12);
    const std::size_t length = start[8] | start[9] << 8U;
    header_ = (start[6] == 1 ? 10 : 12) + length;
    const std::vector<unsigned char>& bytes =
        read(header_ - length, std::min<std::size_t>(length, 512));
    const std::string header(bytes.begin(), bytes.end());
    std::smatch type;
    std::smatch shape;
    if (!std::regex_search(header, type, std::regex(R"('descr': *'([<>|])([bui][1248]|f[48])')")))
      fail("its type is not one of NumPy's booleans, integers or floats");
    if (!std::regex_search(
            header, shape,
            std::regex(R"('shape': *\((?:(?:(\d{1,9}), *)?(\d{1,9}), *)?(\d{1,9}),? *\))")) ||
        !(shape[2].matched || any_numbers))
      fail("its array is not 2D or 3D");
    big_endian_ = type.str(1) == ">";
    kind_ = type.str(2)[0];
    width_ = type.str(2)[1] - '0';
    z_fastest_ = header.find("'fortran_order': True") != std::string::npos;
    set_size(std::stoul(shape.str(3)), shape[2].matched ? std::stoul(shape.str(2)) : 1,
             shape[1].matched ? std::stoul(shape.str(1)) : 1);
    if (file_bytes_ < header_) fail("it is truncated");
    require_length("");
  }
};

}  // namespace

std::unique_ptr<Image> open_raw(const ImageRequest& request) {
  return std::make_unique<RawImage>(request);
}

std::unique_ptr<Image> open_numpy(const std::filesystem::path& path, const std::string& origin,
                                  bool any_numbers) {
  return std::make_unique<NumpyImage>(path, origin, any_numbers);
}

}  // namespace poreweave
