#include "io/image/tiff_file.hpp"

#include <array>
#include <cstdarg>
#include <vector>

namespace poreweave {

TiffFile::TiffFile(const ImageFile& file) : source_(file), file_(file.open()), size_(file.size()) {
  const auto read_bytes = [](thandle_t self, void* bytes, tmsize_t count) -> tmsize_t {
    return static_cast<tmsize_t>(
        std::fread(bytes, 1, count, static_cast<TiffFile*>(self)->file_.get()));
  };
  const auto write_bytes = [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; };
  const auto seek = [](thandle_t self, toff_t offset, int whence) -> toff_t {
    std::FILE* stream = static_cast<TiffFile*>(self)->file_.get();
    return fseeko(stream, static_cast<off_t>(offset), whence) == 0 ? ftello(stream) : -1;
  };
  const auto close = [](thandle_t) { return 0; };
  const auto length = [](thandle_t self) -> toff_t { return static_cast<TiffFile*>(self)->size_; };
#if TIFFLIB_VERSION >= 20221213  // 4.5
  const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                             TIFFOpenOptionsFree);
  const auto keep = [](TIFF*, void* kept, const char*, const char* format, std::va_list arguments) {
    std::array<char, 256> text{};
    (void)std::vsnprintf(text.data(), text.size(), format, arguments);
    if (auto* first = static_cast<std::string*>(kept); first != nullptr && first->empty())
      *first = text.data();
    return 1;
  };
  TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep, &first_error_);
  TIFFOpenOptionsSetWarningHandlerExtR(options.get(), keep, nullptr);
  tiff_.reset(TIFFClientOpenExt(file.path.c_str(), "rm", this, read_bytes, write_bytes, seek, close,
                                length, nullptr, nullptr, options.get()));
#else  // the causes go to the global handler
  tiff_.reset(TIFFClientOpen(file.path.c_str(), "rm", this, read_bytes, write_bytes, seek, close,
                             length, nullptr, nullptr));
#endif
  require(tiff_ != nullptr);
}

void TiffFile::require(bool condition) const {
  if (!condition)
    source_.fail("it is truncated or damaged (" +
                 (has_failed() ? first_error_ : "data are missing") + ")");
}

tmsize_t TiffFile::read_tile(std::uint32_t tile, std::span<unsigned char> block) {
  if (field<std::uint32_t>(TIFFTAG_TILEDEPTH) == 1)
    return TIFFReadEncodedTile(get(), tile, block.data(), std::ssize(block));
  const std::uint64_t length = TIFFGetStrileByteCount(get(), tile);
  require(length > 0 && length <= size_);
  std::vector<unsigned char> packed(length);
  read(TIFFGetStrileOffset(get(), tile), packed);
  require(TIFFReadFromUserBuffer(get(), tile, packed.data(), std::ssize(packed), block.data(),
                                 std::ssize(block)) != 0);
  return std::ssize(block);
}

void TiffFile::read(std::uint64_t offset, std::span<unsigned char> bytes) {
  require(fseeko(file_.get(), static_cast<off_t>(offset), SEEK_SET) == 0 &&
          std::fread(bytes.data(), 1, bytes.size(), file_.get()) == bytes.size());
}

}  // namespace poreweave
