// From upscale's options to its summary, for the program and for the library.
#pragma once

#include <iosfwd>

#include "io/image/sample.hpp"

namespace CLI {  // NOLINT(readability-identifier-naming): CLI11's
class App;
}

namespace poreweave {

struct UpscaleOptions : SampleOptions {
  std::vector<std::string> axes;
  std::vector<std::string> only;
  std::vector<double> peclets;
  int refine = 1;
  std::optional<int> blocks;
  std::string equations = "stokes";
  bool periodic = false;
  std::optional<double> tolerance;
  std::optional<long> max_steps;
  std::optional<double> relaxation_time;
  std::string out;
  std::string device = "auto";
  bool quiet = false;
};

void add_sample_options(CLI::App& command, SampleOptions& options);
/// Adds all options of upscale but the image itself and those of the machine, such as --device.
void add_upscale_options(CLI::App& command, UpscaleOptions& options);
/// Parses words such as "--voxel=5.3e-6". Returns the value of --threads, or 0. Throws InputError.
int parse_upscale_options(std::vector<std::string> words, UpscaleOptions& options);

/// Gives the text of summary.json. It writes results only into a `path` that is not empty, prints
/// figures to `out`, and warnings to `log`. Throws InputError and RunError.
std::string upscale_sample(const UpscaleOptions& options, const std::filesystem::path& path,
                           std::ostream& out, std::ostream& log);

}  // namespace poreweave
