// Longitudinal dispersion in an image's flow, from steady solves.
#pragma once

#include "core/problem/upscaled.hpp"
#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// Adds an entry to each block, which must have its formation factor if it conducts. `peclet` is on
/// the blocks' voxel. All the topology's pores span the image. Throws RunError.
void add_dispersion(const Topology& topology, const PoreFlux& flow, double peclet,
                    std::span<Blocks> levels, const LaplaceEngineFactory& make_engine);

}  // namespace poreweave
