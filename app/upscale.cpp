// The upscale command.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <iostream>

#include "app/commands.hpp"
#include "app/plan.hpp"
#include "core/error.hpp"
#include "core/grid/slabs.hpp"
#include "core/stopwatch.hpp"
#include "io/output/folder.hpp"
#include "io/output/progress.hpp"
#include "io/report/report.hpp"
#include "io/upscale_summary.hpp"
#include "simulation/decomposition.hpp"
#include "simulation/upscaling.hpp"

namespace poreweave {
namespace {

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
  const auto write_results = [&](const std::string& failure) {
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
        write_results(failure);
      } catch (const RunError& second) {
        std::cerr << "warning: " << second.what() << '\n';
      }
    });
    const SolveProgress progress(options.quiet);
    so_far = upscale(grid, request, backend);
  } catch (const RunError& error) {
    write_results(error.what());
    throw;
  }
  write_results("");
  out << fmt::format("connected porosity {:.6g}\n", so_far.connected_porosity) << std::flush;
  if (!options.quiet)
    std::cerr << fmt::format("Done in {}. Results are in {}\n", duration_text(clock.seconds()),
                             std::filesystem::absolute(folder.path()).lexically_normal().string());
}

}  // namespace poreweave
