// A solved flow, posed as the steady diffusion of one species: the pressure.
#pragma once

#include "core/problem.hpp"

namespace poreweave {

/// Boundaries with a pressure become `value`, and those with a velocity `flux`.
Problem flow_problem(const Problem& transport);

}  // namespace poreweave
