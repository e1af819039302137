// An image, as the options of upscale and bench give it.
#pragma once

#include "core/grid/pore_space.hpp"
#include "io/image/image_file.hpp"

namespace poreweave {

struct SampleOptions {
  std::string image;
  std::vector<std::string> pore;
  std::optional<std::string> threshold;
  std::optional<std::string> voxel;
  std::string size;
  std::optional<int> bits;
  std::string type;
  std::uint64_t header = 0;
  std::string byte_order = "little";
  std::optional<int> channel;
  std::optional<int> frame;
  std::string dataset;
  bool resample = false;
  std::string mask;
  std::string crop;
  // The bytes of .npy files, in place of the files that are named.
  std::shared_ptr<const std::string> image_array;
  std::shared_ptr<const std::string> mask_array;
};

/// Throws InputError.
PoreSpace read_sample(const SampleOptions& options, double bytes_a_pore,
                      std::vector<std::string>& notes);

}  // namespace poreweave
