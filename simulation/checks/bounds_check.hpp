// Checks each step's fields against what the data allow.
#pragma once

#include "simulation/model/model.hpp"

namespace poreweave {

/// Warns, once for each species, where one is outside its bounds by over 1% of their range. Throws
/// RunError for growth without bound. All ranks call it together.
void check_bounds(const Problem& problem, const Model& model, RunState& run);

}  // namespace poreweave
