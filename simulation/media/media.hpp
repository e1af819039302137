// Finds the medium of each mesh that stands for some pores.
#pragma once

#include <map>

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "simulation/compute_backend.hpp"
#include "simulation/upscaling/upscaling.hpp"

namespace poreweave {

/// By the mesh's name: the solves along the flooded axis, which its dispersion will start from.
using MediaSolves = std::map<std::string, AxisSolves>;

/// Before the flow is solved: finds all of each medium but its dispersion, and assigns it to the
/// mesh's material. Throws InputError if the pores are blocked, and RunError.
MediaSolves upscale_media(const Problem& problem, RunState& run, const ComputeBackend& backend);

/// Once the flow is known: finds the dispersion along its main axis, at its Péclet number.
void upscale_dispersion(const Problem& problem, RunState& run, MediaSolves solves,
                        const ComputeBackend& backend);

/// Assigns the media that the state already has to the meshes' materials, and upscales nothing. It
/// follows reading a checkpoint, or switching cells.
void restore_media(const Problem& problem, RunState& run);

}  // namespace poreweave
