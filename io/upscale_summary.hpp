// The summary.json of `poreweave upscale`, out and in.
#pragma once

#include <filesystem>

#include "core/problem/upscaled.hpp"

namespace poreweave {

struct Mask;

struct UpscaleRun {
  std::string image;
  std::string device;
  bool periodic = false;
  int refine = 1;
  double wall_seconds = 0;
  std::string failure;  // empty if it completed
  std::optional<double> threshold = {};
  const Mask* mask = nullptr;
};

std::string upscale_summary_json(const Upscaled& medium, const UpscaleRun& run);

/// Throws InputError, naming `origin`.
Upscaled read_upscale_summary(const std::filesystem::path& path, const std::string& origin);

/// The image that a summary is of, or nothing if upscale did not write it.
std::optional<std::string> upscaled_image(const std::filesystem::path& summary);

/// Converts the part of a summary that a mesh needs to JSON text, and back. A damaged text gives
/// nothing.
std::string upscaled_text(const Upscaled& medium);
std::optional<Upscaled> parse_upscaled(const std::string& text);

}  // namespace poreweave
