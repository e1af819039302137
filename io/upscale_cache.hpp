// Keeps what runs have upscaled, a file for each image and request. Any file may be deleted.
#pragma once

#include <functional>

#include "core/problem/upscaled.hpp"
#include "core/warning.hpp"

namespace poreweave {

/// POREWEAVE_CACHE, or else "poreweave" in the user's folder for caches. Empty for none.
std::string default_cache_folder();

/// What `upscale` gives, unless the folder has it under that key. All ranks call it. A file that
/// cannot be written adds to the `warnings`.
Upscaled cached_upscaling(const std::string& folder, const std::string& key,
                          const std::function<Upscaled()>& upscale, WarningLog& warnings);

}  // namespace poreweave
