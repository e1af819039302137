// An image from the command line's options, for upscale and bench.
#include <fmt/format.h>
#include <regex>

#include "app/commands.hpp"
#include "core/error.hpp"
#include "core/expression/expression.hpp"
#include "io/image/segment.hpp"
#include "io/units.hpp"

namespace poreweave {
namespace {

/// The whole numbers in a list that must match `form`.
std::vector<int> numbers_in(const std::string& text, const char* form, const char* option,
                            const char* example) {
  if (text.size() > 100 || !std::regex_match(text, std::regex(form)))
    throw InputError(option, fmt::format("is \"{}\", but must be as in {}", text, example));
  const std::regex digits(R"(\d+)");
  std::vector<int> numbers;
  for (std::sregex_iterator next(text.begin(), text.end(), digits); next != std::sregex_iterator();
       ++next)
    numbers.push_back(std::stoi(next->str()));
  return numbers;
}

double voxel_length(const std::string& text) {
  std::optional<Quantity> quantity = parse_quantity(text, "--voxel");
  if (quantity) require_dimension(*quantity, "m", text, "--voxel");
  const Expression length =
      quantity ? Expression(Expression(quantity->value).code(), "--voxel")
               : Expression::parse(
                     text, [](const std::string& /*name*/) { return std::nullopt; }, "--voxel");
  return length.checked(Point{}, 0, Range::positive);
}

PoreValues pore_values(const SampleOptions& options) {
  if (options.threshold) {
    if (options.pore && *options.pore != "dark" && *options.pore != "bright")
      throw InputError("--pore", "beside --threshold it must be dark or bright");
    return thresholded(*options.threshold, options.pore != "bright", "--threshold");
  }
  const int value = numbers_in(options.pore.value_or("0"), R"(\d{1,5})", "--pore", "0 or 255")[0];
  return {"--pore", value, value, false};
}

}  // namespace

PoreSpace read_sample(const SampleOptions& options, double bytes_a_pore,
                      std::vector<std::string>& notes) {
  Grid grid;
  grid.spacing = voxel_length(options.voxel.value_or("1"));
  if (!options.voxel)
    notes.emplace_back(
        "--voxel is not given, so lengths are in voxels, and the figures in m2 and mD mean "
        "nothing");
  ImageRequest request{options.image, "IMAGE", {}, options.bits, options.byte_order == "big"};
  if (!options.size.empty()) {
    const std::vector<int> size = numbers_in(
        options.size, R"([1-9]\d{0,7}([,x] ?[1-9]\d{0,7}){1,2})", "--size", "128,128,64");
    std::ranges::copy(size, request.size.emplace(Index3{1, 1, 1}).begin());
  }
  const std::unique_ptr<Image> image = open_image(request);
  grid.dimension = image->size()[2] > 1 ? 3 : 2;
  Crop crop{"--crop", {}, image->size(), {}};
  if (!options.crop.empty()) {
    const std::vector<int> ends =
        numbers_in(options.crop,
                   grid.dimension == 3 ? R"(\d{1,8}:\d{1,8}(, ?\d{1,8}:\d{1,8}){2})"
                                       : R"(\d{1,8}:\d{1,8}, ?\d{1,8}:\d{1,8}(, ?0:1)?)",
                   "--crop", grid.dimension == 3 ? "0:64,0:64,32:96" : "0:64,32:96");
    for (int axis = 0; axis < grid.dimension; ++axis)
      std::tie(crop.low[axis], crop.high[axis]) = std::pair(ends[2UL * axis], ends[2UL * axis + 1]);
  }
  return segmented(request, *image, pore_values(options), crop, {}, bytes_a_pore, grid);
}

}  // namespace poreweave
