// The whole jobs that the benchmark times. They go through the library's public calls, and write
// their results as a user's would.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "core/grid/grid.hpp"

namespace poreweave {

/// A segmented 3D image.
struct Voxels {
  Index3 size;
  std::vector<std::uint8_t> solid;  // x fastest; 0 for a pore
};

/// A job needs room for a few grains, and for blocks round its window.
inline constexpr int least_job_edge = 16;

inline constexpr double pack_porosity = 0.3;

/// A cube of overlapping spheres at random places, the same on every machine.
Voxels sphere_pack(int edge);

struct Job {
  std::string name;
  /// Runs the job on "cpu" or "cuda", and returns the text of its summary.
  std::function<std::string(const Voxels&, const std::string& device,
                            const std::filesystem::path& out)>
      run;
  std::vector<std::string> answers;  // as JSON pointers into the summary
  double tolerance;                  // the relative difference allowed between two devices
};

/// An upscaling, a reacting hybrid and a quasi-steady dissolution.
std::vector<Job> whole_jobs();

}  // namespace poreweave
