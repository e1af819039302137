// Keeps what runs have upscaled, a file for each image and request. Any file may be deleted.
#pragma once

#include <functional>

#include "core/problem/upscaled.hpp"
#include "core/warning.hpp"

namespace poreweave {

/// POREWEAVE_CACHE, or else "poreweave" in the user's folder for caches. Empty for none.
std::string default_cache_folder();

/// The medium that the folder has under `key`, or else the result of `upscale`, which is then
/// stored. All ranks call it together. A file that cannot be written adds to the `warnings`.
Upscaled cached_upscaling(const std::string& folder, const std::string& key,
                          const std::function<Upscaled()>& upscale, WarningLog& warnings);

}  // namespace poreweave
