// The upscale command.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <iostream>
#include <regex>

#include "app/commands.hpp"
#include "app/plan.hpp"
#include "core/error.hpp"
#include "core/grid/slabs.hpp"
#include "core/stopwatch.hpp"
#include "io/image/segment.hpp"
#include "io/output/folder.hpp"
#include "io/output/progress.hpp"
#include "io/report/report.hpp"
#include "io/units.hpp"
#include "io/upscale_summary.hpp"
#include "simulation/decomposition.hpp"
#include "simulation/upscaling.hpp"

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

UpscaleRequest request_of(const UpscaleOptions& options, int dimension) {
  UpscaleRequest request;
  request.axes.fill(options.axes.empty());
  for (const std::string& axis : options.axes) {
    if (axis[0] - 'x' >= dimension) throw InputError("--axis", "the image is 2D, so it has no z");
    request.axes[axis[0] - 'x'] = true;
  }
  request.permeability = options.only != "diffusion";
  request.diffusion = options.only != "permeability";
  request.periodic = options.periodic;
  request.flow.tolerance = options.tolerance.value_or(request.flow.tolerance);
  request.flow.max_steps = options.max_steps.value_or(request.flow.max_steps);
  if (options.relaxation_time)
    request.flow.lattice_viscosity = (*options.relaxation_time - 0.5) / 3;
  return request;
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

void upscale_image(const UpscaleOptions& options) {
  const Stopwatch clock;
  std::vector<std::string> notes;
  const Grid grid =
      read_pores(read_sample(options, options.only == "diffusion" ? 160 : 260, notes), notes);
  UpscaleRequest request = request_of(options, grid.dimension);
  const ComputeBackend backend = choose_backend(options.device, request.permeability);
  OutputFolder folder(output_path(options.out, options.image), {"summary.json", "report.html"});
  if (folder.holds("history.csv"))
    throw InputError("--out",
                     fmt::format("\"{}\" holds the results of a run; choose another folder",
                                 folder.path().string()));

  Upscaled so_far;
  so_far.porosity = porosity_of(grid);
  std::ostream nowhere(nullptr);
  std::ostream& out = options.quiet ? nowhere : std::cout;
  out << fmt::format("porosity {:.6g}; {} voxels along {}, of {:g} each\n", so_far.porosity,
                     fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                     grid.dimension == 3 ? "x, y, z" : "x, y", grid.spacing)
      << std::flush;
  if (!options.quiet) std::cerr << "device: " << backend.description << '\n';
  for (const std::string& note : notes) std::cerr << "warning: " << note << '\n';
  std::size_t told = 0;
  request.on_axis = [&](const Upscaled& medium, int axis) {
    so_far = medium;
    out << "xyz"[axis] << ':';
    if (medium.permeability[axis])
      out << " permeability " << permeability_text(*medium.permeability[axis]);
    if (medium.formation_factor[axis])
      out << fmt::format(" formation factor {:.5g}", *medium.formation_factor[axis]);
    out << '\n' << std::flush;
    for (; told < medium.notes.size(); ++told) std::cerr << "note: " << medium.notes[told] << '\n';
  };
  const Picture slices = pore_slices(grid);
  const auto conclude = [&](const std::string& failure) {
    if (!ranks::is_root()) return;
    so_far.notes.insert(so_far.notes.begin(), notes.begin(), notes.end());
    const std::string summary = upscale_summary_json(
        so_far, grid, {options.image, backend.name, options.periodic, clock.seconds(), failure});
    folder.replace("summary.json", summary);
    folder.replace("report.html", upscale_report(grid, slices, summary));
  };
  try {
    const ranks::OnFailure recorded([&](const std::string& failure) {
      try {
        conclude(failure);
      } catch (const RunError& second) {
        std::cerr << "warning: " << second.what() << '\n';
      }
    });
    const SolveProgress progress(options.quiet);
    so_far = upscale(grid, request, backend);
  } catch (const RunError& error) {
    conclude(error.what());
    throw;
  }
  conclude("");
  out << fmt::format("connected porosity {:.6g}\n", so_far.connected_porosity) << std::flush;
  if (!options.quiet)
    std::cerr << fmt::format("Done in {}. Results are in {}\n", duration_text(clock.seconds()),
                             std::filesystem::absolute(folder.path()).lexically_normal().string());
}

}  // namespace poreweave
