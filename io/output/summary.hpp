// summary.json.
#pragma once

#include <string>

#include "core/problem.hpp"
#include "core/results.hpp"

namespace poreweave {

std::string summary_json(const Problem& problem, const Results& results);

}  // namespace poreweave
