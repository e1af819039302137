// Finds the medium of each mesh that stands for some pores.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// All but the dispersion. Throws InputError if the pores are blocked, and RunError.
void upscale_media(const Problem& problem, RunState& run, const ComputeBackend& backend);

/// Once the flow is known: the dispersion along it, at its Péclet number.
void upscale_dispersion(const Problem& problem, RunState& run, const ComputeBackend& backend);

/// In place of both, where the state has its media from a checkpoint.
void restore_media(const Problem& problem, RunState& run);

}  // namespace poreweave
