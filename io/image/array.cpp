#include "io/image/array.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/machine/memory.hpp"

namespace poreweave {

double ArrayImage::data_bytes() const {
  return static_cast<double>(product(size())) * static_cast<double>(frames_) *
         static_cast<double>(type_.bytes_of(samples_));
}

std::size_t ArrayImage::chosen_frame(std::size_t frames) const {
  if (frames > 1 && !request_.frame)
    fail(fmt::format("it holds {} frames, each a whole image; choose a frame, from 0", frames));
  const auto frame = static_cast<std::size_t>(request_.frame.value_or(0));
  if (frame >= frames)
    fail(fmt::format("there is no frame {}; it has {}, counted from 0", frame, frames));
  return frame;
}

void ArrayImage::set_data(const ImageFile& data, std::uint64_t offset, const std::string& hint) {
  set_channels(samples_, false);
  const double found = static_cast<double>(data.size()) - static_cast<double>(offset);
  const std::size_t width = type_.bytes_of(samples_);
  if (found != data_bytes()) {
    data.fail(fmt::format("it has {:.0f} bytes, but {} voxels of {} byte{} take {:.0f}{}",
                          std::max(found, 0.0), fmt::join(size(), " x "), width,
                          width > 1 ? "s" : "", data_bytes(),
                          found < data_bytes() ? "; is it truncated?" : hint));
  }
  data_ = data;
  if (!data.bytes) file_ = data.open();
  offset_ = offset + chosen_frame(frames_) * product(size()) * width;
}

const unsigned char* ArrayImage::read(std::uint64_t from, std::size_t count) {
  if (data_.bytes)
    return reinterpret_cast<const unsigned char*>(data_.bytes->data()) + offset_ + from;
  if (z_fastest_ && !bytes_.empty()) return bytes_.data();
  if (z_fastest_)
    require_memory(static_cast<double>(count), origin(), "save it with x running fastest");
  bytes_.resize(count);
  if (fseeko(file_.get(), static_cast<off_t>(offset_ + from), SEEK_SET) != 0 ||
      std::fread(bytes_.data(), 1, count, file_.get()) != count)
    data_.fail("it is truncated");
  return bytes_.data();
}

Image::Slice ArrayImage::slice(int z) {
  Slice values(slice_size());
  if (!z_fastest_) {
    const std::size_t count = type_.bytes_of(values.size() * samples_);
    unpack(read(z * count, count), values, samples_);
    return values;
  }
  const unsigned char* all = read(0, type_.bytes_of(product(size())));
  const auto [columns, rows, pages] = size();
  for (std::size_t y = 0; y < static_cast<std::size_t>(rows); ++y)
    type_.decode(all, y * pages + z, product({1, rows, pages}),
                 std::span(values).subspan(y * columns, columns));
  return values;
}

}  // namespace poreweave
