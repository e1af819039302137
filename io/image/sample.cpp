#include "io/image/sample.hpp"

#include <charconv>
#include <fmt/format.h>
#include <regex>

#include "core/error.hpp"
#include "core/expression/expression.hpp"
#include "io/image/segment.hpp"
#include "io/image/voxel_edge.hpp"
#include "io/text.hpp"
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

double number_in(const std::string& text, const char* option, const char* example) {
  const std::string plain = trimmed(plain_signs(text));
  double value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (error != std::errc{} || end != plain.data() + plain.size() || !std::isfinite(value))
    throw InputError(option, fmt::format("is \"{}\", but must be as in {}", text, example));
  return value;
}

PoreValues pore_values(const SampleOptions& options) {
  if (options.threshold) {
    const bool bright = options.pore == std::vector<std::string>{"bright"};
    if (!options.pore.empty() && !bright && options.pore != std::vector<std::string>{"dark"})
      throw InputError("--pore", "beside --threshold it must be dark or bright");
    const bool by_otsu = lower_case(*options.threshold) == "otsu";
    return {"--threshold",
            {},
            by_otsu ? 0 : number_in(*options.threshold, "--threshold", "128 or otsu"),
            by_otsu,
            !bright};
  }
  PoreValues pore{"--pore"};
  for (const std::string& label : options.pore)
    pore.labels.push_back(number_in(label, "--pore", "0, 255 or 0,2"));
  if (pore.labels.empty()) pore.labels = {0};
  return pore;
}

ImageRequest request_of(const SampleOptions& options) {
  ImageRequest request{{options.image, "IMAGE", options.image_array},
                       {},
                       {},
                       options.byte_order == "big",
                       options.header,
                       options.channel,
                       options.frame,
                       options.dataset,
                       options.resample,
                       options.threshold.has_value()};
  if (options.bits) request.type = {.bits = *options.bits};
  if (!options.type.empty()) request.type = SampleType::named(options.type);
  if (!options.type.empty() && !request.type)
    throw InputError("--type", "must be a name of NumPy's, as uint8, int16 or float32");
  if (!options.size.empty()) {
    const std::vector<int> size = numbers_in(
        options.size, R"([1-9]\d{0,7}([,x] ?[1-9]\d{0,7}){1,2})", "--size", "128,128,64");
    std::ranges::copy(size, request.size.emplace(Index3{1, 1, 1}).begin());
  }
  return request;
}

}  // namespace

PoreSpace read_sample(const SampleOptions& options, double bytes_a_pore,
                      std::vector<std::string>& notes) {
  const std::optional<double> given =
      options.voxel ? std::optional(voxel_length(*options.voxel)) : std::nullopt;
  Segmentation request{request_of(options), pore_values(options)};
  request.is_cylinder = lower_case(options.mask) == "cylinder";
  if (!options.mask.empty() && !request.is_cylinder)
    request.mask = {options.mask, "--mask", options.mask_array};
  const std::unique_ptr<Image> image = open_image(request.image);
  const std::optional<double> edge = voxel_edge(*image, given, "--voxel", notes);
  if (!edge)
    notes.emplace_back(
        "--voxel is not given, so lengths are in voxels, and the figures in m2 and mD mean "
        "nothing");
  Grid grid;
  grid.spacing = edge.value_or(1);
  grid.dimension = image->size()[2] > 1 ? 3 : 2;
  Crop& crop = request.crop = {"--crop", {}, image->size(), {}};
  if (!options.crop.empty()) {
    const std::vector<int> ends =
        numbers_in(options.crop,
                   grid.dimension == 3 ? R"(\d{1,8}:\d{1,8}(, ?\d{1,8}:\d{1,8}){2})"
                                       : R"(\d{1,8}:\d{1,8}, ?\d{1,8}:\d{1,8}(, ?0:1)?)",
                   "--crop", grid.dimension == 3 ? "0:64,0:64,32:96" : "0:64,32:96");
    for (int axis = 0; axis < grid.dimension; ++axis)
      std::tie(crop.low[axis], crop.high[axis]) = std::pair(ends[2UL * axis], ends[2UL * axis + 1]);
  }
  PoreSpace pores = segmented(request, *image, {}, bytes_a_pore, grid);
  if (edge && !given)
    pores.remarks.push_back(fmt::format("its file gives voxels of {:g} um", 1e6 * *edge));
  return pores;
}

}  // namespace poreweave
