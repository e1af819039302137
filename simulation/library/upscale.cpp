#include <ostream>

#include "core/machine/threads.hpp"
#include "simulation/library/input.hpp"
#include "simulation/library/upscale_command.hpp"

namespace poreweave {
namespace {

std::shared_ptr<const std::string> npy_of(const ArrayView& array, const std::string& origin) {
  const auto bytes = std::make_shared<std::string>();
  append_npy(array, origin, *bytes);
  return bytes;
}

std::string upscale_with(UpscaleOptions options, const std::vector<std::string>& words,
                         const ArrayView& mask) {
  const ThreadScope threads(parse_upscale_options(words, options));
  if (mask.data != nullptr) {
    options.mask = "array";
    options.mask_array = npy_of(mask, "mask");
  }
  std::ostream nowhere(nullptr);
  return upscale_sample(options, options.out, nowhere, nowhere);
}

}  // namespace

std::string upscale(const std::filesystem::path& image, const std::vector<std::string>& options,
                    const ArrayView& mask) {
  return upscale_with({{image.string()}}, options, mask);
}

std::string upscale(const ArrayView& image, const std::vector<std::string>& options,
                    const ArrayView& mask) {
  return upscale_with({{.image = "array", .image_array = npy_of(image, "image")}}, options, mask);
}

}  // namespace poreweave
