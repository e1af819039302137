// summary.json.
#pragma once

#include <filesystem>
#include <string>

#include "core/problem/problem.hpp"
#include "core/run/results.hpp"

namespace poreweave {

std::string summary_json(const Problem& problem, const Results& results);

/// How long a run had taken, if its summary says that it did not complete; otherwise 0.
double unfinished_seconds(const std::filesystem::path& summary);

}  // namespace poreweave
