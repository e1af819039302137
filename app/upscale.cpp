// The upscale command.
#include <fmt/format.h>
#include <iostream>

#include "app/commands.hpp"
#include "io/output/folder.hpp"
#include "io/output/progress.hpp"
#include "simulation/library/upscale_command.hpp"

namespace poreweave {

void upscale_image(const UpscaleOptions& options) {
  const Stopwatch clock;
  const std::filesystem::path folder = output_path(options.out, options.image);
  std::ostream nowhere(nullptr);
  const SolveProgress progress(options.quiet);
  upscale_sample(options, folder, options.quiet ? nowhere : std::cout, std::cerr);
  if (!options.quiet)
    std::cerr << fmt::format("Done in {}. Results are in {}\n", duration_text(clock.seconds()),
                             std::filesystem::absolute(folder).lexically_normal().string());
}

}  // namespace poreweave
