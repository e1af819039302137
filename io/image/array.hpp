// An image whose voxels lie one after another, behind whatever header its format has.
#pragma once

#include "io/image/image.hpp"

namespace poreweave {

class ArrayImage : public Image {
 public:
  using Image::Image;

  Slice slice(int z) override;

 protected:
  /// Call it after the size and the type are set. The voxels must fill `data` from `offset` to its
  /// end. If `data` is longer, the error ends with `hint`.
  void set_data(const ImageFile& data, std::uint64_t offset, const std::string& hint = "");
  [[nodiscard]] double data_bytes() const;
  /// The frame that the request chooses, among that many which follow each other in the data.
  [[nodiscard]] std::size_t chosen_frame(std::size_t frames) const;

  bool z_fastest_ = false;
  std::size_t frames_ = 1;

 private:
  const unsigned char* read(std::uint64_t from, std::size_t count);

  ImageFile data_;
  File file_;
  std::uint64_t offset_ = 0;
  std::vector<unsigned char> bytes_;
};

}  // namespace poreweave
