// From a case file, and the meshes and images that it names, to a problem.
#pragma once

#include <filesystem>

#include "core/problem/problem.hpp"

namespace poreweave {

// `overrides` are as "time.step=0.1". Both throw InputError.
Problem read_case(const std::filesystem::path& file,
                  const std::vector<std::string>& overrides = {});
/// As if `text` were in `file`.
Problem parse_case(std::string_view text, const std::filesystem::path& file,
                   const std::vector<std::string>& overrides = {});

/// The line of a case file that a message names, to show below it; empty if it names none.
std::string quoted_line(const std::string& message);

}  // namespace poreweave
