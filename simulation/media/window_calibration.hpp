// Makes a scan that is part mesh and part windows conduct as the whole scan does.
//
// In a hybrid, a window's sides take a smooth pressure, and its throats act as sources to the mesh.
// The real rock has neither. Where a window carries much of the flow, the two change the flow rate
// by up to a tenth.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "simulation/compute_backend.hpp"

namespace poreweave {

/// Scales the permeabilities of the mesh's blocks, and adds a note to its medium. It does so only
/// if the domain is the scan, and all other subdomains are windows of its own pores. Throws
/// RunError.
void calibrate_to_windows(const Problem& problem, RunState& run, MeshState& state,
                          const ComputeBackend& backend);

}  // namespace poreweave
