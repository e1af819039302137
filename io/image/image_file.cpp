#include "io/image/image_file.hpp"

#include <zlib.h>

#include "core/error.hpp"
#include "core/machine/memory.hpp"
#include "io/text.hpp"

namespace poreweave {

File ImageFile::open() const {
  if (!bytes) return open_input(path, origin);
  if (bytes->empty()) fail("it is empty");
  File file(fmemopen(const_cast<char*>(bytes->data()), bytes->size(), "rb"));
  if (!file) fail(system_cause());
  return file;
}

std::uint64_t ImageFile::size() const {
  if (bytes) return bytes->size();
  std::error_code error;
  const std::uint64_t count = std::filesystem::file_size(path, error);
  if (error) fail("cannot read it: " + error.message());
  return count;
}

std::string ImageFile::start(std::size_t count) const {
  std::string text(count, '\0');
  text.resize(std::fread(text.data(), 1, count, open().get()));
  return text;
}

std::string ImageFile::extension() const {
  const std::string last = lower_case(path.extension().string());
  return last == ".gz" ? lower_case(path.stem().extension().string()) : last;
}

void ImageFile::fail(const std::string& cause) const { throw InputError(place(), cause); }

ImageFile ImageFile::inflated(std::uint64_t offset, double most_bytes) const {
  constexpr int either_header = MAX_WBITS + 32;
  const File file = open();
  z_stream stream{};
  if (inflateInit2(&stream, either_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ends(&stream, inflateEnd);
  if (fseeko(file.get(), static_cast<off_t>(offset), SEEK_SET) != 0) fail("it is truncated");
  std::vector<unsigned char> packed(1U << 16U);
  std::vector<unsigned char> block(1U << 18U);
  const auto all = std::make_shared<std::string>();
  for (int status = Z_OK;;) {
    if (stream.avail_in == 0) {
      stream.next_in = packed.data();
      stream.avail_in = std::fread(packed.data(), 1, packed.size(), file.get());
    }
    if (status == Z_STREAM_END) {  // gzip may have further members
      if (stream.avail_in == 0 || *stream.next_in != 0x1f) return {path, origin, all};
      inflateReset(&stream);
    }
    stream.next_out = block.data();
    stream.avail_out = block.size();
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) fail("its packed data are truncated or damaged");
    const std::size_t count = block.size() - stream.avail_out;
    if (static_cast<double>(all->size() + count) > most_bytes)
      fail("it unpacks to more than " + memory_text(most_bytes) + "; unpack it first");
    all->append(reinterpret_cast<const char*>(block.data()), count);
  }
}

ImageFile ImageFile::unzipped() const {
  return start(3) == "\x1f\x8b\x08" ? inflated(0, machine_memory() / 8) : *this;
}

}  // namespace poreweave
