#include "simulation/library/upscale_command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <ostream>

#include "core/error.hpp"
#include "core/grid/mask.hpp"
#include "core/grid/slabs.hpp"
#include "core/machine/memory.hpp"
#include "core/stopwatch.hpp"
#include "io/output/folder.hpp"
#include "io/report/report.hpp"
#include "io/upscale_summary.hpp"
#include "simulation/cost/plan.hpp"
#include "simulation/setup/decomposition.hpp"
#include "simulation/upscaling/upscaling.hpp"

namespace poreweave {
namespace {

bool wants(const UpscaleOptions& options, const char* property) {
  return options.only.empty() || std::ranges::count(options.only, property) > 0;
}

void check_options(const UpscaleOptions& options, std::vector<std::string>& notes) {
  if (!options.only.empty() && wants(options, "dispersion") && options.peclets.empty())
    throw InputError("--only", "dispersion needs a Peclet number; give --peclet");
  if (!wants(options, "dispersion") && !options.peclets.empty())
    throw InputError("--peclet", "--only leaves out the dispersion; add --only dispersion");
  if (std::ranges::any_of(options.peclets, [](double peclet) { return std::isnan(peclet); }))
    throw InputError("--peclet", "it must be a number");
  if (options.equations != "stokes" && (options.blocks || !options.peclets.empty()))
    throw InputError("--equations", "blocks and dispersion need the face flows of stokes");
  if (!options.mask.empty() && (options.blocks || options.periodic))
    throw InputError("--mask",
                     "blocks and periodic sides need a box; --crop to one within the sample");
  if (options.relaxation_time && options.equations == "stokes")
    notes.emplace_back("--relaxation-time has no effect without --equations navier-stokes");
}

/// The size that was asked for, and then others, to show how the scatter changes.
std::vector<int> block_edges(int asked, const Grid& grid) {
  std::vector<int> edges{asked};
  for (int edge = asked / 2; edge >= std::max(8, asked / 4); edge /= 2) edges.push_back(edge);
  for (int edge = 2 * asked; 3.0 * edge <= 2.0 * std::ranges::max(grid.size); edge *= 2)
    edges.push_back(edge);
  return edges;
}

std::string axis_lines(const Upscaled& medium, int axis) {
  std::string text = fmt::format("{}:", "xyz"[axis]);
  if (medium.permeability[axis])
    text += " permeability " + permeability_text(*medium.permeability[axis]);
  if (medium.grid_error[axis])
    text += fmt::format(" with a grid error of about {:+.2g}%", 100 * *medium.grid_error[axis]);
  if (medium.formation_factor[axis])
    text += fmt::format("{} formation factor {:.5g}", medium.permeability[axis] ? "," : "",
                        *medium.formation_factor[axis]);
  for (const Dispersion& each : medium.dispersion[axis]) {
    text += fmt::format(
        "\n  Peclet number {:g}: dispersion {:.4g} D, dispersivity {:.4g}; or {:.4g}, with an "
        "immobile porosity of {:.3g} and an exchange rate of {:.3g} D",
        each.peclet, each.coefficient, each.dispersivity, each.mobile_dispersivity,
        each.immobile_porosity, each.exchange_rate);
  }
  return text + '\n';
}

/// Drops the axes along which the mask's cross-section changes, as it does across a cylinder. A
/// Darcy flux has no single area to refer to there.
void keep_straight_axes(const UpscaleOptions& options, const Grid& grid, UpscaleRequest& request,
                        std::vector<std::string>& notes) {
  for (int axis = 0; axis < 3; ++axis) {
    if (axis < grid.dimension && grid.mask->is_straight[axis]) continue;
    if (request.axes[axis] && !options.axes.empty())
      throw InputError(
          "--axis",
          fmt::format("along {} the sample's cross-section changes; --crop to a box within it",
                      "xyz"[axis]));
    request.axes[axis] = false;
  }
  if (std::ranges::count(request.axes, true) == 0)
    notes.emplace_back(
        "--mask: the sample's cross-section changes along every axis, so only its porosity and "
        "surface are found");
}

/// The default folder is named after the image, and images in different places may share a name. So
/// another image's results are moved aside.
void keep_earlier_results(const UpscaleOptions& options, OutputFolder& folder,
                          std::vector<std::string>& notes) {
  if (folder.holds("history.csv"))
    throw InputError("--out",
                     fmt::format("\"{}\" holds the results of a run; choose another folder",
                                 folder.path().string()));
  if (!options.out.empty() || !folder.holds("summary.json")) return;
  const std::optional<std::string> earlier = upscaled_image(folder.path() / "summary.json");
  std::error_code ignored;
  if (!earlier || *earlier == options.image ||
      std::filesystem::equivalent(*earlier, options.image, ignored))
    return;
  notes.push_back(fmt::format("the results of {} were in the same folder, and are moved to {}",
                              *earlier, folder.set_aside().string()));
}

UpscaleRequest request_of(const UpscaleOptions& options, const Grid& grid) {
  UpscaleRequest request;
  request.axes.fill(options.axes.empty());
  for (const std::string& axis : options.axes) {
    if (axis[0] - 'x' >= grid.dimension)
      throw InputError("--axis", "the image is 2D, so it has no z");
    request.axes[axis[0] - 'x'] = true;
  }
  request.permeability = wants(options, "permeability");
  request.diffusion = wants(options, "diffusion");
  request.peclets = options.peclets;
  request.refine = options.refine;
  if (options.blocks) request.block_edges = block_edges(*options.blocks, grid);
  if (options.equations != "stokes") request.flow.equations = FlowEquations::navier_stokes;
  request.periodic = options.periodic;
  request.flow.tolerance = options.tolerance.value_or(request.flow.tolerance);
  request.flow.max_steps = options.max_steps.value_or(request.flow.max_steps);
  if (options.relaxation_time)
    request.flow.lattice_viscosity = (*options.relaxation_time - 0.5) / 3;
  return request;
}

}  // namespace

std::string upscale_sample(const UpscaleOptions& options, const std::filesystem::path& path,
                           std::ostream& out, std::ostream& log) {
  const Stopwatch clock;
  std::vector<std::string> notes;
  check_options(options, notes);
  const bool flows = wants(options, "permeability") || !options.peclets.empty();
  const double pore_bytes = !flows                    ? 160
                            : options.peclets.empty() ? upscaling_pore_bytes
                                                      : dispersion_pore_bytes;
  const PoreSpace sample = read_sample(options, pore_bytes, notes);
  const Grid grid = read_pores(sample, notes);
  require_memory(std::pow(options.refine, grid.dimension) *
                     (pore_bytes * static_cast<double>(count_pores(grid)) +
                      static_cast<double>(product(grid.size))),
                 "--refine", "refine less, or --crop the image");
  UpscaleRequest request = request_of(options, grid);
  if (grid.mask) keep_straight_axes(options, grid, request, notes);
  const ComputeBackend backend = choose_backend(
      options.device,
      {0, std::pow(options.refine, grid.dimension) * static_cast<double>(product(grid.size))});
  if (!backend.warning.empty()) notes.push_back(backend.warning);
  std::optional<OutputFolder> folder;
  if (!path.empty())
    keep_earlier_results(
        options, folder.emplace(path, std::vector<std::string>{"summary.json", "report.html"}),
        notes);

  Upscaled so_far;
  so_far.porosity = porosity_of(grid) / (grid.mask ? grid.mask->share : 1);
  so_far.dimension = grid.dimension;
  so_far.size = grid.size;
  so_far.voxel = grid.spacing;

  out << fmt::format("porosity {:.6g}; {} voxels along {}, of {:g} each\n", so_far.porosity,
                     fmt::join(std::span(grid.size).first(grid.dimension), " x "),
                     grid.dimension == 3 ? "x, y, z" : "x, y", grid.spacing);
  for (const std::string& remark : sample.remarks) out << remark << '\n';
  out << std::flush;
  if (!options.quiet) log << "device: " << backend.description << '\n';
  for (const std::string& note : notes) log << "warning: " << note << '\n';
  std::size_t told = 0;
  request.on_axis = [&](const Upscaled& medium, int axis) {
    so_far = medium;
    out << axis_lines(medium, axis) << std::flush;
    for (; told < medium.notes.size(); ++told) log << "note: " << medium.notes[told] << '\n';
  };
  const PorePictures pictures = folder ? pore_pictures(grid) : PorePictures{};
  std::string summary;
  const auto write_results = [&](const std::string& failure) {
    if (!ranks::is_root()) return;
    so_far.notes.insert(so_far.notes.begin(), notes.begin(), notes.end());
    summary =
        upscale_summary_json(so_far, {options.image, backend.name, options.periodic, options.refine,
                                      clock.seconds(), failure, sample.threshold, grid.mask.get()});
    if (!folder) return;
    folder->replace("summary.json", summary);
    folder->replace("report.html", upscale_report(grid, pictures, summary));
  };
  try {
    const ranks::OnFailure recorded([&](const std::string& failure) {
      try {
        write_results(failure);
      } catch (const RunError& second) {
        log << "warning: " << second.what() << '\n';
      }
    });

    so_far = upscale(grid, request, backend);
  } catch (const RunError& error) {
    write_results(error.what());
    throw;
  }
  write_results("");
  out << fmt::format("connected porosity {:.6g}\nspecific surface {:.4g}\n",
                     so_far.connected_porosity, so_far.specific_surface);
  if (!so_far.permeability_tensor.empty()) out << "permeability tensor:\n";
  for (const std::vector<double>& row : so_far.permeability_tensor)
    out << fmt::format("{:12.4g}\n", fmt::join(row, ""));
  out << std::flush;
  return summary;
}

}  // namespace poreweave
