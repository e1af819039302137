// From a case file, and the meshes and images that it names, to a problem.
#pragma once

#include <filesystem>

#include "core/problem.hpp"

namespace poreweave {

// `overrides` are as "time.step=0.1". Both throw InputError.
Problem read_case(const std::filesystem::path& file,
                  const std::vector<std::string>& overrides = {});
/// As if `text` were in `file`.
Problem parse_case(std::string_view text, const std::filesystem::path& file,
                   const std::vector<std::string>& overrides = {});

}  // namespace poreweave
