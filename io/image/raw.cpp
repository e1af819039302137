// Bare voxels, whose size and type the user gives.
#include <charconv>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/machine/memory.hpp"
#include "io/image/array.hpp"
#include "io/image/formats.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

class RawImage final : public ArrayImage {
 public:
  explicit RawImage(const ImageRequest& request) : ArrayImage(request) {
    if (!request.size)
      fail("it is in no format that tells its size; for raw voxels, give their size" +
           header_beside());
    set_size((*request.size)[0], (*request.size)[1], (*request.size)[2]);
    const auto voxels = static_cast<double>(product(size()));
    const double bytes =
        static_cast<double>(request.file.size()) - static_cast<double>(request.header);
    if (!request.type && bytes != voxels && is_text()) {
      read_text();
      return;
    }
    if (!request.type && bytes == 2 * voxels) {
      set_type({.bits = 16, .big_endian = request.big_endian});
      set_data(request.file, request.header);
      // Two values confirm 16 bits. Pairs of bytes from a larger 8-bit image would show more.
      if (has_two_values()) return;
    }
    set_type(request.type.value_or(SampleType{}));
    type_.big_endian = request.big_endian;
    const double width = bytes / voxels;
    set_data(request.file, request.header,
             width == 2 || width == 4 || width == 8
                 ? fmt::format("; if it has {} bits a voxel, say so with bits, or with a type",
                               8 * width)
                 : fmt::format("; if its first {:.0f} bytes are a header, say so with header",
                               static_cast<double>(request.file.size()) - data_bytes()));
  }

 private:
  [[nodiscard]] std::string header_beside() const {
    for (const char* extension : {".mhd", ".nhdr"}) {
      const auto path = std::filesystem::path(request_.file.path).replace_extension(extension);
      if (std::error_code ignored; std::filesystem::exists(path, ignored))
        return ", or name " + path.filename().string();
    }
    return "";
  }

  bool has_two_values() {
    std::set<double> seen;
    for (int z = 0; z < size()[2] && seen.size() <= 2; z += 1 + size()[2] / 8) {
      for (const double each : slice(z)) seen.insert(each);
    }
    return seen.size() <= 2;
  }

  [[nodiscard]] bool is_text() const {
    std::string start = request_.file.start(4096);
    if (start.starts_with("\xEF\xBB\xBF")) start.erase(0, 3);
    return request_.header == 0 &&
           start.find_first_not_of("0123456789+-.eE \t\r\n,;") == std::string::npos &&
           start.find_first_of("0123456789") != std::string::npos &&
           start.find_first_of(separators) != std::string::npos;
  }

  /// Reads voxels that are written as text, in the same order as a raw file's.
  void read_text() {
    const std::size_t voxels = product(size());
    const auto file_bytes = static_cast<double>(request_.file.size());
    require_memory(2 * file_bytes + 8 * std::min(static_cast<double>(voxels), file_bytes), origin(),
                   "save it as raw bytes");
    const std::string text = decode_text(request_.file.start(request_.file.size()), origin());
    const auto numbers = std::make_shared<std::string>();
    std::size_t count = 0;
    for (std::size_t at = text.find_first_not_of(separators); at != std::string::npos; ++count) {
      const std::size_t end = std::min(text.find_first_of(separators, at), text.size());
      double value = 0;
      const auto [stop, error] =
          std::from_chars(&text[at] + (text[at] == '+' ? 1 : 0), &text[end], value);
      if (error != std::errc{} || stop != &text[end])
        fail(fmt::format("it is text, and on line {} it has \"{}\" for a number",
                         std::count(text.data(), &text[at], '\n') + 1,
                         text.substr(at, std::min(end - at, 30UL))));
      if (count < voxels) numbers->append(reinterpret_cast<const char*>(&value), sizeof value);
      at = text.find_first_not_of(separators, end);
    }
    if (count != voxels)
      fail(fmt::format("it is text with {} numbers, but {} voxels take {}", count,
                       fmt::join(size(), " x "), voxels));
    set_type({SampleType::Kind::floating, 64});
    set_data({request_.file.path, request_.file.origin, numbers}, 0);
  }

  static constexpr const char* separators = " \t\r\n,;";
};

}  // namespace

std::unique_ptr<Image> open_raw(const ImageRequest& request) {
  return std::make_unique<RawImage>(request);
}

}  // namespace poreweave
