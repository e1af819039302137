// The summary.json of `poreweave upscale`, out and in.
#pragma once

#include <filesystem>

#include "core/grid/grid.hpp"
#include "core/upscaled.hpp"

namespace poreweave {

struct UpscaleRun {
  std::string image;
  std::string device;
  bool periodic = false;
  double wall_seconds = 0;
  std::string failure;  // empty if it completed
};

std::string upscale_summary_json(const Upscaled& medium, const Grid& grid, const UpscaleRun& run);

/// Throws InputError, naming `origin`.
Upscaled read_upscale_summary(const std::filesystem::path& path, const std::string& origin);

}  // namespace poreweave
